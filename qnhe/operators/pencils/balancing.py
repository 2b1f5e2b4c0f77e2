"""Classical preparation of a dense matrix polynomial: balancing, rank and a bound on its spectrum.

Everything here is classical help, which callers declare. None of it finds an eigenvalue. A
polynomial is an array of shape (m + 1, n, n), the constant term first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qnhe.arrays import ComplexArray

_NEGLIGIBLE = 1e-13
_SWEEPS = 40
_BALANCED = 1.05
_GENERIC_POINTS = (0.83 + 0.47j, -0.019 + 0.031j, 23 - 41j)


class Extent(NamedTuple):
    """The number of finite eigenvalues, with multiplicities, and a bound on their moduli."""

    finite: int
    radius: float


def typical_modulus(norms: np.ndarray) -> float:
    """The γ that gives the outermost terms of P(γν) equal norms (Fan, Lin and Van Dooren)."""
    present = np.flatnonzero(norms)
    if len(present) < 2:
        return 1.0
    return float((norms[present[0]] / norms[present[-1]]) ** (1 / (present[-1] - present[0])))


def rescaled(arrays: np.ndarray, scale: complex) -> ComplexArray:
    """The coefficients of P(scale·ν), divided by their largest entry."""
    terms = arrays / (abs(arrays).max() or 1.0) * scale ** np.arange(len(arrays))[:, None, None]
    return np.asarray(terms / (abs(terms).max() or 1.0))


def equilibrated(arrays: ComplexArray) -> tuple[ComplexArray, float]:
    """D_1·P(γν)·D_2 and γ, with diagonal D that even out the rows and columns of P."""
    scale = 1.0
    for _ in range(_SWEEPS):
        step = typical_modulus(abs(arrays).max(axis=(1, 2)))
        arrays, scale = rescaled(arrays, step), scale * step
        for summed in ((0, 2), (0, 1)):
            lengths = np.sqrt((abs(arrays) ** 2).sum(axis=summed, keepdims=True))
            arrays = arrays / np.where(lengths > 0, lengths, 1)
    return arrays, scale


def balanced(arrays: ComplexArray, radius: float) -> ComplexArray:
    """W·P(radius·ν)·V, with W and V that nearly minimise the norm for their determinants.

    This is the balancing of Lemonnier and Van Dooren with full matrices for the diagonal ones. The
    eigenvalues stay as they are, and those of modulus near ``radius`` become well conditioned.
    """
    arrays = rescaled(arrays if arrays.imag.any() else arrays.real, radius)
    for _ in range(_SWEEPS):
        spreads = []
        for _ in range(2):
            left, lengths, _ = np.linalg.svd(np.hstack(list(arrays)), full_matrices=False)
            lengths = np.maximum(lengths, _NEGLIGIBLE * lengths[0])
            arrays = ((left / lengths) @ left.conj().T @ arrays).transpose(0, 2, 1)
            spreads.append(lengths[0] / lengths[-1])
        if max(spreads) < _BALANCED:
            break
    return arrays.astype(complex)


def with_unit_diagonal(arrays: ComplexArray) -> ComplexArray:
    """D·P·D for the diagonal D that makes the leading diagonal ±1, if that has one sign."""
    diagonal = arrays[-1].diagonal().real
    if not ((diagonal > 0).all() or (diagonal < 0).all()):
        return arrays
    roots = np.sqrt(abs(diagonal))
    return np.asarray(arrays / np.outer(roots, roots))


def is_singular(arrays: ComplexArray) -> bool:
    """Whether det P vanishes everywhere, to rounding, for an equilibrated polynomial."""
    for z in _GENERIC_POINTS:
        terms = rescaled(arrays, z)
        if np.linalg.svd(terms.sum(axis=0), compute_uv=False)[-1] > _NEGLIGIBLE:
            return False
    return True


def extent(arrays: ComplexArray) -> Extent:
    """Count and bound the finite eigenvalues of a regular, equilibrated polynomial.

    Van Dooren's staircase strips the infinite eigenvalues from the companion pencil. What is left
    is a matrix C, whose eigenvalues are at most ‖C^16‖^(1/16).
    """
    n, size = arrays.shape[1], (len(arrays) - 1) * arrays.shape[1]
    a, b = np.eye(size, k=n, dtype=complex), np.eye(size, dtype=complex)
    a[-n:], b[-n:, -n:] = np.hstack(list(arrays[:-1])), -arrays[-1]
    noise = _NEGLIGIBLE
    while len(b):
        _, values, right = np.linalg.svd(b)
        rank = int(np.count_nonzero(values > noise))
        if rank == len(b):
            return Extent(rank, _power_bound(np.linalg.solve(b, a)))
        kept, lost = np.split(right.conj().T, [rank], axis=1)
        image, lengths, _ = np.linalg.svd(a @ lost)
        rows = image[:, len(b) - rank :].conj().T
        a, b = rows @ a @ kept, rows @ b @ kept
        noise = min(1e-8, 2 * noise / max(min(1.0, lengths[-1]), noise))
    return Extent(0, 0.0)


def _power_bound(matrix: np.ndarray) -> float:
    bound = 1.0
    for squarings in range(5):
        # The floor stands for the rounding errors in a power that nearly vanishes.
        norm = max(float(np.linalg.norm(matrix, 2)), 1e-12 if squarings else 1e-3)
        bound *= norm ** (0.5**squarings)
        matrix = (matrix / norm) @ (matrix / norm)
    return bound
