"""Exact noisy simulation of many narrow circuits at once, by Pauli transfer matrices.

A density matrix on n qubits is kept as its 4^n real Pauli coefficients, in the order I, X, Y, Z on
each qubit. The circuits of a batch advance together by one two-qubit channel each, whatever qubits
it acts on, so Python's overhead is shared among them.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qnhe.arrays import RealArray
from qnhe.backends.outcomes import on_each_bit

MOST_QUBITS = 7
"""Beyond this, Aer's density matrix is as fast."""

_COEFFICIENTS_AT_ONCE = 1 << 15
_TO_PROBABILITIES = np.array([[0.5, 0.5], [0.5, -0.5]])


class Wiring(NamedTuple):
    """Where the channels of one circuit act.

    Attributes:
        pairs: The two qubits of each channel, the first being the slower index of its matrix.
        start: The number of its first channel among those of the batch.
        read: The qubits that are measured at the end.
    """

    pairs: NDArray[np.intp]
    start: int
    read: Sequence[int]


def distributions(
    circuits: Sequence[Wiring], width: int, channels: Callable[[NDArray[np.intp]], RealArray]
) -> list[RealArray]:
    """The probabilities of each circuit's outcomes, with ``read[k]`` as bit k.

    Args:
        circuits: Circuits that start from |0…0⟩.
        width: Their number of qubits, at least two.
        channels: Gives the 16 × 16 transfer matrices of the channels with these numbers.
    """
    order = sorted(range(len(circuits)), key=lambda k: -len(circuits[k].pairs))
    size = max(1, _COEFFICIENTS_AT_ONCE >> 2 * width)
    results: dict[int, RealArray] = {}
    for begin in range(0, len(order), size):
        chosen = order[begin : begin + size]
        found = _together([circuits[k] for k in chosen], width, channels)
        results.update(zip(chosen, found, strict=True))
    return [results[k] for k in range(len(circuits))]


def _together(
    circuits: Sequence[Wiring], width: int, channels: Callable[[NDArray[np.intp]], RealArray]
) -> list[RealArray]:
    """Run circuits, longest first. Each state has the qubits of its last channel in front."""
    lengths = np.array([len(circuit.pairs) for circuit in circuits])
    starts = np.array([circuit.start for circuit in circuits])
    layouts = np.ones((lengths[0] + 1, len(circuits)), dtype=np.intp)  # 1 is the pair (0, 1).
    for k, circuit in enumerate(circuits):
        layouts[1 : lengths[k] + 1, k] = circuit.pairs @ (width, 1)
    moves, move_of = np.unique(layouts[:-1] * width**2 + layouts[1:], return_inverse=True)
    gathers = np.array([_gather(width, *divmod(move, width**2)) for move in moves.tolist()])
    move_of = move_of.reshape(-1, len(circuits))

    fresh = functools.reduce(np.kron, [np.array([1.0, 0, 0, 1])] * width)
    states = np.tile(fresh, (len(circuits), 1))
    offsets = np.arange(len(circuits))[:, None] * len(fresh)
    running = np.searchsorted(-lengths, -np.arange(lengths[0]))
    for step, count in enumerate(running.tolist()):
        places = gathers[move_of[step, :count]]
        places += offsets[:count]
        moved = states.take(places, mode="wrap").reshape(count, 16, -1)
        np.matmul(channels(starts[:count] + step), moved, out=states[:count].reshape(moved.shape))

    results = []
    for k, circuit in enumerate(circuits):
        places = _diagonal(width, int(layouts[lengths[k], k]), tuple(circuit.read))
        weights = on_each_bit([_TO_PROBABILITIES] * len(circuit.read), states[k, places])
        results.append(np.maximum(weights, 0))
    return results


def _axes(width: int, layout: int) -> list[int]:
    pair = divmod(layout, width)
    return [*pair, *(qubit for qubit in range(width) if qubit not in pair)]


@functools.lru_cache(512)
def _gather(width: int, before: int, after: int) -> NDArray[np.intp]:
    """Where each coefficient of the layout ``after`` lies in the layout ``before``."""
    old = _axes(width, before)
    places = np.arange(4**width).reshape((4,) * width)
    return places.transpose([old.index(qubit) for qubit in _axes(width, after)]).ravel()


@functools.lru_cache(512)
def _diagonal(width: int, layout: int, read: tuple[int, ...]) -> NDArray[np.intp]:
    """Where the products of Z on the qubits ``read`` lie."""
    axes = _axes(width, layout)
    places = np.zeros(1, dtype=np.intp)
    for qubit in read:
        places = np.append(places, places + 3 * 4 ** (width - 1 - axes.index(qubit)))
    return places
