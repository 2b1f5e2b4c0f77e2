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

MOST_SECONDS = 1.2
"""The longest that the gates of a pack take, and so the longest that a circuit waits."""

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


def waiting_fidelity(qubits: int, width: int) -> float:
    """The probability that none of a circuit's qubits relaxes in any pack of ``width`` qubits.

    It does not depend on the circuit's depth, so it cannot distort a fit of fading with depth.
    """
    return math.exp(-qubits * MOST_SECONDS / (2 * _RELAXATION_SECONDS)) if qubits < width else 1.0


def packs_of(sizes: Sequence[Size], width: int) -> list[list[int]]:
    """Share circuits out among few packs of ``width`` qubits, by first fit from the longest down.

    Returns:
        For each pack, the positions of its circuits in ``sizes``.
    """
    packs: list[list[int]] = []
    rooms: dict[int, tuple[int, int, float]] = {}
    for position in sorted(range(len(sizes)), key=lambda k: -sizes[k].seconds):
        size = sizes[position]
        gates = size.one_qubit + size.two_qubit
        for number, (free_qubits, free_gates, free_seconds) in rooms.items():
            if size.qubits <= free_qubits and gates <= free_gates and size.seconds <= free_seconds:
                chosen = number
                break
        else:
            chosen = len(packs)
            packs.append([])
            rooms[chosen] = (width, MOST_GATES, MOST_SECONDS)
        packs[chosen].append(position)
        free_qubits, free_gates, free_seconds = rooms[chosen]
        rooms[chosen] = (free_qubits - size.qubits, free_gates - gates, free_seconds - size.seconds)
        if free_qubits <= size.qubits:
            del rooms[chosen]
        elif len(rooms) > _OPEN_PACKS:
            del rooms[next(iter(rooms))]
    return packs
