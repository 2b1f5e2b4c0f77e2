"""Checked copies of arrays, nested lists and sparse matrices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.types import Matrix, Superoperator


def check_shape(shape: Sequence[int], *, sparse: bool = False) -> None:
    """Refuse a shape that is empty, not square or beyond the limit."""
    shown = " × ".join(map(str, shape))
    if any(length <= 0 for length in shape):
        raise InputError(f"The operator is empty: its shape is {shown}.")
    if not shape:
        raise InputError("An operator must be a square matrix. Write a 1 × 1 matrix like [[2]].")
    if len(shape) == 1:
        raise InputError(f"An operator must be a square matrix, not a vector of length {shown}.")
    if len(shape) > 2 or shape[0] != shape[1]:
        raise InputError(f"An operator must be a square matrix, not {shown}.")
    if sparse:
        limits.SPARSE_DIMENSION.check(shape[0], "Give a Pauli sum or a model.")
    else:
        limits.DENSE_DIMENSION.check(shape[0], "Give a sparse matrix, a Pauli sum or a model.")


def as_matrix(value: Any) -> Matrix:
    """A complex copy of ``value``, which must be square, numeric and finite."""
    with np.errstate(over="ignore", invalid="ignore"):
        data = _sparse(value) if scipy.sparse.issparse(value) else _dense(value)
    if not np.isfinite(data.data if scipy.sparse.issparse(data) else data).all():
        entries = scipy.sparse.coo_array(data)
        k = np.argmin(np.isfinite(entries.data))
        raise InputError(
            f"The operator is not finite: the entry in row {entries.row[k] + 1}, "
            f"column {entries.col[k] + 1} (counting from 1) is NaN or infinite."
        )
    return Matrix(data)


def from_stacked_columns(matrix: Matrix) -> Superoperator:
    """The superoperator whose ``matrix`` acts on ρ's stacked columns, as in QuTiP and Qiskit."""
    levels = math.isqrt(matrix.dimension)
    if levels**2 != matrix.dimension:
        raise InputError(f"A superoperator's dimension is a square, not {matrix.dimension}.")
    transposed = np.arange(levels**2).reshape(levels, levels).T.ravel()
    return Superoperator(as_matrix(matrix.data[transposed][:, transposed]).data)


def _sparse(value: Any) -> Any:
    check_shape(value.shape, sparse=True)
    data = scipy.sparse.csr_array(value.astype(complex, copy=True))
    data.sum_duplicates()
    data.eliminate_zeros()
    return data


def _dense(value: Any) -> Any:
    if np.ma.is_masked(value):
        raise InputError("The operator has masked entries. Fill them first.")
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError("The operator is not square: its rows differ in length.") from None
    if array.size and array.dtype.kind not in "biufcO":
        found = "text" if array.dtype.kind in "SUT" else f"of type {array.dtype}"
        raise InputError(f"The operator's entries must be numbers, but some are {found}.")
    check_shape(array.shape)
    if array.dtype.kind == "O":
        return np.array([[_entry(entry) for entry in row] for row in array])
    return np.array(array, dtype=complex, order="C")


def _entry(entry: Any) -> complex:
    try:
        if not isinstance(entry, str | bytes):
            return complex(entry)
    except OverflowError:
        return complex(np.inf)
    except (TypeError, ValueError, RuntimeError):
        pass
    raise InputError(f"The operator's entries must be numbers, not {entry!r:.60}.")
