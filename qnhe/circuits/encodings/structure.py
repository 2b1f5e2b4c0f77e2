"""Recognising structure in a matrix, from its entries alone."""

from __future__ import annotations

import numpy as np
import scipy.sparse

from qnhe.arrays import ComplexArray
from qnhe.operators.properties import as_pauli_sum
from qnhe.operators.types import Matrix, PauliSum, SquareOperator, Toeplitz

_FEW_FLIPS = 64
_FEW_ENTRIES = 1 << 22


def as_toeplitz(operator: SquareOperator) -> Toeplitz | None:
    """The operator by its bands, if each diagonal is exactly constant. A circulant wraps."""
    if isinstance(operator, Toeplitz):
        return operator
    data, size = _entries(operator), operator.dimension
    if size > 1 and abs(data[1:, 1:] - data[:-1, :-1]).max() > 0:
        return None
    column, row = scipy.sparse.coo_array(data[:, :1]), scipy.sparse.coo_array(data[:1, :])
    offsets = [*column.row.tolist(), *(-row.col).tolist()]
    weights = [*column.data.tolist(), *row.data.tolist()]
    bands = {k: complex(weight) for k, weight in zip(offsets, weights, strict=True) if weight}
    if all(bands.get(k - size if k > 0 else k + size) == w for k, w in bands.items() if k):
        return Toeplitz(size, {k: w for k, w in bands.items() if -size < 2 * k <= size}, True)
    return Toeplitz(size, bands)


def as_diagonal(operator: SquareOperator) -> ComplexArray | None:
    """The diagonal, if nothing else is non-zero."""
    data = _entries(operator)
    diagonal = np.asarray(data.diagonal(), dtype=complex)
    return diagonal if (data != 0).sum() == np.count_nonzero(diagonal) else None


def padded_pauli_sum(operator: SquareOperator) -> PauliSum:
    """The Pauli expansion of the operator, filled up with zeros to a whole number of qubits."""
    if operator.dimension < (size := 1 << operator.num_qubits):
        data = operator.to_sparse()
        data.resize(size, size)
        operator = Matrix(data)
    return as_pauli_sum(operator)


def has_few_flips(operator: SquareOperator) -> bool:
    """Whether the entries flip few sets of qubits, as those of a short Pauli sum do."""
    data = _entries(operator)
    if (data != 0).sum() > _FEW_FLIPS * operator.dimension:
        return False
    entries = scipy.sparse.coo_array(data)
    flips = len(np.unique(entries.row ^ entries.col))
    return flips <= _FEW_FLIPS and flips * operator.dimension <= _FEW_ENTRIES


def _entries(operator: SquareOperator) -> np.ndarray | scipy.sparse.csr_array:
    return operator.data if isinstance(operator, Matrix) else operator.to_sparse()
