"""Steady states of Lindbladians, and expectation values in their vectorised form."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qnhe.arrays import ComplexArray
from qnhe.errors import InputError
from qnhe.operators.convert import as_operator
from qnhe.operators.lindblad.lindbladian import as_lindbladian


def steady_state(hamiltonian: object = None, jumps: Iterable[object] = ()) -> ComplexArray:
    """The density matrix ρ with L[ρ] = 0, which must be unique."""
    lindbladian = as_lindbladian(hamiltonian, jumps)
    _, values, right = np.linalg.svd(lindbladian.vectorized().to_matrix())
    if (kernel := np.count_nonzero(values <= 1e-13 * values[0])) > 1:
        raise InputError(f"The steady state is not unique: the kernel has dimension {kernel}.")
    state = right[-1].conj().reshape(lindbladian.dimension, -1)
    return np.asarray(state / np.trace(state))


def steady_expectation(
    hamiltonian: object = None, jumps: Iterable[object] = (), *, observable: object
) -> float:
    """⟨ρ|A|ρ⟩ for the steady state, with |ρ⟩ = ``rho.ravel()`` normalised."""
    vector, matrix = steady_state(hamiltonian, jumps).ravel(), as_operator(observable).to_matrix()
    if len(matrix) != len(vector):
        raise InputError(f"The observable has dimension {len(matrix)}, not {len(vector)}.")
    return float(np.vdot(vector, matrix @ vector).real / np.vdot(vector, vector).real)
