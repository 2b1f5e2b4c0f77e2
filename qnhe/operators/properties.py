"""What an operator's entries or weights tell without any decomposition of its spectrum."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse
from qiskit.quantum_info import PauliList, SparsePauliOp

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.paulis import pauli_sum
from qnhe.operators.types import STORED_ENTRIES, Matrix, PauliSum, SquareOperator, Toeplitz

ROUNDING = 1e-14
"""The share of the largest entry or weight that is put down to floating-point rounding."""


def is_hermitian(op: SquareOperator, tolerance: float = ROUNDING) -> bool:
    """Whether A = A†, to within ``tolerance`` times the largest entry or weight."""
    if isinstance(op, PauliSum):
        return _negligible(op.terms.coeffs.imag, op.terms.coeffs, tolerance)
    if isinstance(op, Toeplitz):
        bands = _distinct_bands(op)
        mirrored = [bands.get(-k % op.dimension if op.periodic else -k, 0) for k in bands]
        weights = np.array(list(bands.values()))
        return _negligible(weights - np.conj(mirrored), weights, tolerance)
    data = _entries(op)
    return _negligible(data - data.conj().T, data, tolerance)


def is_real(op: SquareOperator, tolerance: float = ROUNDING) -> bool:
    """Whether every entry is real, to within ``tolerance`` times the largest entry or weight."""
    if isinstance(op, PauliSum):
        odd_in_y = (op.terms.paulis.x & op.terms.paulis.z).sum(axis=1) % 2
        data = op.terms.coeffs * np.where(odd_in_y, 1j, 1)
    elif isinstance(op, Toeplitz):
        data = np.array(list(_distinct_bands(op).values()))
    else:
        data = _entries(op)
    return _negligible(data.imag, data, tolerance)


def has_pauli_expansion(op: SquareOperator) -> bool:
    """Whether the operator fills a whole number of qubits."""
    return op.dimension == 1 << op.num_qubits


def as_pauli_sum(op: SquareOperator) -> PauliSum:
    """The expansion A = Σ_P Tr(PA)/N · P, for a dimension N that is a power of two.

    The weights of all strings X^x Z^z with one x are the Walsh–Hadamard transform of the entries
    A[k ⊕ x, k]. A weight is dropped only if it is within that transform's rounding error, so an
    entry of 1e-20 beside a diagonal of order one survives.
    """
    if isinstance(op, PauliSum):
        return op
    if not has_pauli_expansion(op):
        raise InputError(
            f"A Pauli expansion needs a dimension of 2, 4, 8, ..., and this one is {op.dimension}."
        )
    entries = scipy.sparse.coo_array(op.to_sparse())
    if not entries.nnz:
        return pauli_sum(SparsePauliOp("I" * op.num_qubits, 0))
    flips, group = np.unique(entries.row ^ entries.col, return_inverse=True)
    STORED_ENTRIES.check(len(flips) * op.dimension, "The Pauli expansion is too long.")
    weights = np.zeros((len(flips), op.dimension), dtype=complex)
    weights[group, entries.col] = entries.data / op.dimension

    noise = op.num_qubits * np.finfo(float).eps * abs(weights).sum(axis=1, keepdims=True)
    for qubit in range(op.num_qubits):
        low, high = weights.reshape(-1, 2, 1 << qubit).swapaxes(0, 1)
        low[:], high[:] = low + high, low - high
    weights.real[abs(weights.real) <= noise] = 0
    weights.imag[abs(weights.imag) <= noise] = 0

    limits.PAULI_TERMS.check(int(np.count_nonzero(weights)), "The Pauli expansion is too long.")
    rows, signs = np.nonzero(weights)
    x, z = ((mask[:, None] >> np.arange(op.num_qubits)) & 1 == 1 for mask in (flips[rows], signs))
    strings = PauliList.from_symplectic(z, x, phase=(x & z).sum(axis=1) % 4)  # XZ = −iY
    return pauli_sum(SparsePauliOp(strings, weights[rows, signs]))


def _distinct_bands(op: Toeplitz) -> dict[int, complex]:
    bands: dict[int, complex] = {}
    for offset, weight in op.bands.items():
        place = offset % op.dimension if op.periodic else offset
        if abs(place) < op.dimension:
            bands[place] = bands.get(place, 0) + weight
    return bands


def _entries(op: SquareOperator) -> Any:
    return op.data if isinstance(op, Matrix) else op.to_sparse()


def _negligible(part: Any, whole: Any, tolerance: float) -> bool:
    return not part.size or bool(abs(part).max() <= tolerance * abs(whole).max())
