"""Operators as matrices, and their smallest singular values."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qnhe.arrays import ComplexArray
from qnhe.operators.convert import as_operator
from qnhe.operators.scalars import as_complex


def matrix(operator: object) -> ComplexArray:
    """The dense matrix of any operator that qnhe accepts."""
    return as_operator(operator).to_matrix()


def sigma_min(operator: object, *, at: complex | str = 0) -> float:
    """σ_min(operator − at)."""
    z = as_complex("at", at)
    return float(pseudospectrum(operator, re=[z.real], im=[z.imag])[0, 0])


def pseudospectrum(operator: object, *, re: ArrayLike, im: ArrayLike) -> NDArray[np.float64]:
    """σ_min(operator − z), with a row for each of ``im`` and a column for each of ``re``."""
    dense = matrix(operator)
    points = np.add.outer(1j * np.asarray(im), np.asarray(re))
    identity = np.eye(len(dense))
    smallest = [np.linalg.svd(dense - z * identity, compute_uv=False)[-1] for z in points.flat]
    return np.reshape(smallest, points.shape)
