"""Eigenvalues, gaps and sensitivities."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import scipy.linalg

from qnhe import limits
from qnhe.arrays import ComplexArray
from qnhe.operators.lindblad.lindbladian import Lindbladian, as_lindbladian
from qnhe.operators.properties import split_offset
from qnhe.operators.scalars import as_complex
from qnhe.operators.types import Matrix
from qnhe.reference.singular import matrix


def _dense(operator: object) -> ComplexArray:
    return matrix(operator.vectorized() if isinstance(operator, Lindbladian) else operator)


def eigenvalues(operator: object) -> ComplexArray:
    """The eigenvalues of an operator or a Lindbladian, with multiplicities, rightmost first."""
    offset, rest = split_offset(Matrix(_dense(operator)))
    return np.sort(offset + np.linalg.eigvals(rest.to_matrix()).astype(np.complex128))[::-1]


def eigenvector(operator: object, *, near: complex | str, side: str = "right") -> ComplexArray:
    """The unit vector with Av = λv, or on the left with v†A = λv†, for the λ nearest a point."""
    values, left, right = scipy.linalg.eig(_dense(operator), left=True)
    vectors = left if limits.one_of("side", side, ("right", "left")) == "left" else right
    return np.asarray(vectors[:, np.argmin(abs(values - as_complex("near", near)))], dtype=complex)


def condition_number(operator: object) -> float:
    """‖P‖·‖P⁻¹‖ for the matrix P of unit eigenvectors."""
    return float(np.linalg.cond(np.linalg.eig(_dense(operator))[1]))


def liouvillian_gap(
    hamiltonian: object = None, jumps: Iterable[object] = (), *, margin: float = 1e-9
) -> float:
    """The least rate −Re λ above ``margin``, or 0 if no mode decays."""
    rates = -eigenvalues(as_lindbladian(hamiltonian, jumps)).real
    return float(min(rates[rates > margin], default=0.0))


def markov_gap(chain: object) -> float:
    """One minus the second largest modulus of an eigenvalue."""
    return float(1 - np.sort(np.append(abs(eigenvalues(chain)), 0))[-2])


def sensitivity(operator: object, *, at: complex | str, radius: float = 1e-5) -> float:
    """The least σ_min(A − z)/dist(z, spectrum) over 60 points z at ``radius`` from ``at``.

    Zhang, Zhang, He and Yuan, equation S-98 and Section IX A.
    """
    dense = _dense(operator)
    spectrum, identity = np.linalg.eigvals(dense), np.eye(len(dense))
    steps = limits.positive("radius", radius) * np.exp(2j * np.pi * np.arange(60) / 60)
    return min(
        float(np.linalg.svd(dense - z * identity, compute_uv=False)[-1] / abs(spectrum - z).min())
        for z in as_complex("at", at) + steps
    )
