"""Packing: independent small circuits side by side in one wide circuit.

An ion trap runs its gates one after another. The circuits of a pack are therefore not interleaved:
each runs from its first gate to its last while the others wait, either fresh or ready to be read.
Dephasing harms neither state. Relaxation does, so the wait is limited and counts in the fidelity.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

PROMISE = "circuits that run side by side on the device do not disturb each other"

MOST_GATES = 2000
"""The most gates in a pack, which is the most that Amazon Braket takes in a circuit."""

_LONGEST_WAIT = 1.2
_RELAXATION_SECONDS = 100.0  # An assumed T1. That of trapped ions is too long to be well known.
_OPEN_PACKS = 16


class Size(NamedTuple):
    """A compiled circuit's qubits and gates, and the seconds that the gates of one shot take."""

    qubits: int
    one_qubit: int
    two_qubit: int
    seconds: float


def combined(sizes: Iterable[Size]) -> Size:
    """The size of a pack."""
    return Size(*map(sum, zip(*sizes, strict=True)))


def longest_wait(size: Size, width: int) -> float:
    """The most seconds that a circuit waits in any pack of ``width`` qubits."""
    if size.qubits >= width or size.one_qubit + size.two_qubit >= MOST_GATES:
        return 0.0
    return max(0.0, min(_LONGEST_WAIT - size.seconds, 40 * size.seconds + 0.1))


def waiting_fidelity(size: Size, width: int) -> float:
    """The probability that no qubit of a circuit relaxes during its :func:`longest_wait`."""
    return math.exp(-size.qubits * longest_wait(size, width) / (2 * _RELAXATION_SECONDS))


def packs_of(sizes: Sequence[Size], width: int) -> list[list[int]]:
    """Share circuits out among few packs of ``width`` qubits, by first fit from the longest down.

    Returns:
        For each pack, the positions of its circuits in ``sizes``.
    """
    packs: list[list[int]] = []
    rooms: dict[int, tuple[int, int, float, float]] = {}
    for position in sorted(range(len(sizes)), key=lambda k: -sizes[k].seconds):
        size = sizes[position]
        gates = size.one_qubit + size.two_qubit
        patience = size.seconds + longest_wait(size, width)
        for number, (free_qubits, free_gates, seconds, limit) in rooms.items():
            fits = size.qubits <= free_qubits and gates <= free_gates
            if fits and seconds + size.seconds <= min(limit, patience):
                chosen = number
                break
        else:
            chosen = len(packs)
            packs.append([])
            rooms[chosen] = (width, MOST_GATES, 0.0, math.inf)
        packs[chosen].append(position)
        free_qubits, free_gates, seconds, limit = rooms[chosen]
        rooms[chosen] = (
            free_qubits - size.qubits,
            free_gates - gates,
            seconds + size.seconds,
            min(limit, patience),
        )
        if free_qubits <= size.qubits:
            del rooms[chosen]
        elif len(rooms) > _OPEN_PACKS:
            del rooms[next(iter(rooms))]
    return packs
