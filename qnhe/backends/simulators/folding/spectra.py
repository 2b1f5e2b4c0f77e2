"""How a state is spread over the singular values cos θ of a block.

That spread is all that a test on the block can reveal. For a narrow block it comes from a singular
value decomposition. For a wide one it comes from the walk on vectors: after k steps the block has
left the weight Σ_j w_j cos²(kθ_j). A circuit of degree d needs the first d of these, so all the
circuits on one block and state share a single walk.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.linalg

from qnhe.arrays import ComplexArray, RealArray
from qnhe.backends.simulators.folding.blocks import Product
from qnhe.backends.simulators.folding.cache import FOLDS
from qnhe.backends.simulators.progress import advance


class Spread(NamedTuple):
    """Weights at angles θ. Their sum with a circuit's response is the chance of its outcome."""

    angles: RealArray
    weights: RealArray


def decomposed(block: ComplexArray, columns: ComplexArray | None) -> Spread:
    """The spread of the mixture of ``columns``, or of the maximally mixed state if None."""
    if columns is None:
        values = np.linalg.svd(block, compute_uv=False)
        weights = np.full(len(values), 1 / len(values))
    else:
        values, adjoint = singular_pairs(block)
        weights = (abs(adjoint @ columns) ** 2).sum(axis=1)
    return Spread(np.arccos(np.minimum(values, 1)), weights)


def singular_pairs(block: ComplexArray) -> tuple[RealArray, ComplexArray]:
    """The singular values, and the conjugates of the right singular vectors as rows."""
    try:
        _, values, adjoint = np.linalg.svd(block, full_matrices=False)
    except np.linalg.LinAlgError:  # Divide and conquer fails to converge on rare inputs.
        _, values, adjoint = scipy.linalg.svd(block, full_matrices=False, lapack_driver="gesvd")
    return values, adjoint


class _Walk(NamedTuple):
    """Σ_j w_j cos(2kθ_j) for each step k so far, and the last two vectors."""

    signal: list[float]
    previous: ComplexArray
    current: ComplexArray


def walked(key: Hashable, product: Product, columns: ComplexArray, degree: int) -> Spread:
    """A quadrature rule that is exact for every circuit of at most ``degree`` queries.

    Args:
        key: Names the block and the state, so that a longer walk goes on from a shorter one.
        product: Multiplies by the block.
        columns: The state.
        degree: The number of steps.
    """
    walk: _Walk | None = FOLDS.get(("walk", key))
    if walk is None:
        first = product(columns, False)
        walk = _Walk([1.0, _cosine(first)], columns, first)
    signal, previous, current = walk
    signal = list(signal)
    missing = degree + 1 - len(signal)
    for step in range(len(signal), degree + 1):
        following = product(current, step % 2 == 0)
        following *= 2
        following -= previous
        previous = current
        current = following
        signal.append(_cosine(current))
        advance(1 / missing)
    FOLDS.put(("walk", key), _Walk(signal, previous, current), 2 * current.nbytes)
    weights = scipy.fft.dct(signal[: degree + 1], type=3) / (degree + 1)
    return Spread(nodes(degree + 1), weights)


def nodes(count: int) -> RealArray:
    """The angles θ at which cos 2θ is a zero of the Chebyshev polynomial T_count."""
    return np.asarray((np.arange(count) + 0.5) * np.pi / (2 * count))


def _cosine(columns: ComplexArray) -> float:
    return 2 * float(np.vdot(columns, columns).real) - 1
