"""Recognising a lattice in a plain matrix, in time linear in its entries."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy.sparse

from qnhe.operators.lattices import Lattice, centred, from_bands, from_toeplitz
from qnhe.operators.types import STORED_ENTRIES, SquareOperator, Toeplitz

MOST_BANDS = 64
_MOST_DIAGONALS = 512
_MOST_AXES = 4
_MOST_STRIDES = 6
_REACH = 8
"""A row of the grid is taken to be within this many sites of some diagonal's offset."""


class _Reading(NamedTuple):
    """The entries read as hops on a grid of ``shape``, where entry k is in the band ``band[k]``.

    ``holes`` counts the places in those bands that hold no entry. The right grid has the fewest.
    """

    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    offsets: list[tuple[int, ...]]
    band: np.ndarray
    holes: int


def as_lattice(operator: SquareOperator) -> Lattice | None:
    """The operator as a lattice, if it has few bands on a grid of up to four axes.

    The reading is exact whichever grid is found: a poor grid only makes the encoding dearer.
    """
    if isinstance(operator, Lattice):
        return operator
    if isinstance(operator, Toeplitz):
        return from_toeplitz(operator)
    size = operator.dimension
    matrix = operator.to_sparse()
    if not 0 < matrix.nnz <= MOST_BANDS * size:
        return None
    entries = scipy.sparse.coo_array(matrix)
    diagonals = np.flatnonzero(np.bincount(entries.row - entries.col + size)) - size
    if len(diagonals) > _MOST_DIAGONALS:
        return None
    strides: list[int] = []
    best = _read(entries, strides)
    candidates = _likely_strides(size, diagonals)
    while len(strides) < _MOST_AXES - 1:
        readings = {
            stride: _read(entries, [*strides, stride])
            for stride in candidates
            if all(
                stride != other and max(stride, other) % min(stride, other) == 0
                for other in strides
            )
        }
        better = [
            stride
            for stride, reading in readings.items()
            if reading.holes < best.holes and len(reading.offsets) <= len(best.offsets)
        ]
        if not better:
            break
        strides.append(min(better, key=lambda stride: readings[stride].holes))
        best = readings[strides[-1]]
    if len(best.offsets) > MOST_BANDS or len(best.offsets) * size > STORED_ENTRIES.most:
        return None
    patterns = np.zeros((len(best.offsets), size), dtype=complex)
    patterns[best.band, entries.col] = entries.data
    bands = zip(best.offsets, patterns.reshape(-1, *best.shape), strict=True)
    return from_bands(best.shape, bands, best.periodic)


def _likely_strides(size: int, diagonals: np.ndarray) -> list[int]:
    """The divisors of ``size`` that are closest to the offset of a diagonal."""
    small = [k for k in range(2, math.isqrt(size) + 1) if size % k == 0]
    divisors = {*small, *(size // k for k in small)}
    distances = {k: int(abs(abs(diagonals) - k).min()) for k in divisors}
    near = [k for k, distance in distances.items() if distance <= _REACH and 2 * distance < k]
    return sorted(near, key=lambda k: (distances[k] / k, -k))[:_MOST_STRIDES]


def _read(entries: scipy.sparse.coo_array, strides: list[int]) -> _Reading:
    """Read the entries on the grid whose axes have these strides, and the stride one."""
    size = entries.shape[0]
    edges = sorted([size, *strides, 1], reverse=True)
    shape = []
    periodic = []
    code = np.zeros(entries.nnz, dtype=entries.row.dtype)
    for outer, stride in itertools.pairwise(edges):
        length = outer // stride
        steps = entries.row // stride % length - entries.col // stride % length
        # An axis is a ring if some hops are the same but for a turn around it.
        occurring = np.flatnonzero(np.bincount(steps + length)) - length
        wraps = length > 2 and len(set(centred(occurring, length).tolist())) < len(occurring)
        shape.append(length)
        periodic.append(wraps)
        code = code * (2 * length) + (centred(steps, length) if wraps else steps) + length
    present = np.bincount(code) > 0
    places = np.unravel_index(np.flatnonzero(present), [2 * length for length in shape])
    offsets = [tuple(offset) for offset in (np.transpose(places) - shape).tolist()]
    grid = Lattice(tuple(shape), {}, tuple(periodic))
    room = sum(math.prod(map(len, grid.sources(offset))) for offset in offsets)
    number = np.zeros(len(present), dtype=np.int32)
    number[present] = np.arange(len(offsets))
    return _Reading(grid.shape, grid.periodic, offsets, number[code], room - entries.nnz)
