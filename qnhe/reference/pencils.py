"""Eigenvalues and pseudospectra of pencils and matrix polynomials."""

from __future__ import annotations

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike, NDArray

from qnhe.arrays import ComplexArray
from qnhe.errors import InputError
from qnhe.operators.convert import as_operator
from qnhe.operators.paulis import widened
from qnhe.operators.pencils.balancing import equilibrated, extent, is_singular, regular_part
from qnhe.operators.pencils.matrix_polynomial import MatrixPolynomial


def generalized_eigenvalues(a: object, b: object) -> ComplexArray:
    """The finite λ with Ax = λBx, by real and then imaginary part."""
    return polynomial_eigenvalues(*(_arrays((a, b)) * np.array([1, -1])[:, None, None]))


def polynomial_eigenvalues(*coefficients: object) -> ComplexArray:
    """The finite λ with (A_0 + λA_1 + …)x = 0, by the QZ algorithm on a companion pencil."""
    arrays, scale = equilibrated(_arrays(coefficients))
    if is_singular(arrays):
        regular = regular_part(arrays)
        if regular is None:
            raise InputError("The problem is singular: every number is an eigenvalue.")
        return scale * polynomial_eigenvalues(*regular)
    identity = np.eye((len(arrays) - 2) * arrays.shape[1])
    below = np.hstack([-identity, np.zeros((len(identity), arrays.shape[1]))])
    constant = np.vstack([np.hstack(list(arrays[-2::-1])), below])
    values = scipy.linalg.eigvals(constant, -scipy.linalg.block_diag(arrays[-1], identity))
    return np.sort_complex(scale * values[np.argsort(abs(values))][: extent(arrays).finite])


def polynomial_pseudospectrum(
    *coefficients: object, re: ArrayLike, im: ArrayLike
) -> NDArray[np.float64]:
    """σ_min(P(z)), with a row for each of ``im`` and a column for each of ``re``."""
    arrays, points = _arrays(coefficients), np.add.outer(1j * np.asarray(im), np.asarray(re))
    values = np.tensordot(points[..., None] ** np.arange(len(arrays)), arrays, 1)
    return np.asarray(np.linalg.svd(values, compute_uv=False)[..., -1])


def _arrays(coefficients: tuple[object, ...]) -> ComplexArray:
    if len(coefficients) < 2:
        raise InputError("A matrix polynomial needs at least two coefficients, A0 and A1.")
    operators = [as_operator(each) for each in coefficients]
    widest = max(op.dimension for op in operators)
    return MatrixPolynomial(tuple(widened(op, widest) for op in operators)).arrays()
