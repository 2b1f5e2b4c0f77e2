"""Ordering the rotations of a symmetric product formula for the fewest two-qubit gates.

A rotation about a Pauli string on two qubits is one native gate, and one on a single qubit is free.
A longer string is first shortened by entanglers, which are quarter turns about strings on two
qubits. The second half of a symmetric step mirrors the first, so it undoes them at no extra cost,
and one entangler may serve many terms.

Terms are sorted into layers that commute. The rotations of the innermost layer act once in a step.
So do those of the outermost, which merge with the next step's.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qnhe.arrays import IntArray

LETTERS = "IXZY"
"""A letter's code has bit 0 set if it flips its qubit, and bit 1 if it signs it."""

Layers = tuple[tuple[int, ...], ...]
"""The positions of the terms in each layer, the outermost layer first."""

_MOST_ORDERED = 6
_MOST_COMPARED = 200
# The product of two letters has the code a ^ b, times i to this power.
_PHASES = np.array([[0, 0, 0, 0], [0, 0, 3, 1], [0, 1, 0, 3], [0, 3, 1, 0]])
_PAIRS = np.array(list(itertools.product((1, 2, 3), repeat=2)))


class Turn(NamedTuple):
    """A rotation about ``sign`` times a Pauli string on at most two qubits.

    Attributes:
        letters: The string's letters.
        qubits: The qubits that they act on.
        term: The position of the term that sets the angle, or None for an entangler.
        sign: 1 or −1.
    """

    letters: str
    qubits: tuple[int, ...]
    term: int | None
    sign: int = 1


class Network(NamedTuple):
    """The first half of a step: for each of the ``layers``, its entanglers and rotations."""

    layers: Layers
    turns: tuple[tuple[Turn, ...], ...]

    @property
    def gates(self) -> int:
        """The two-qubit gates in one step of many."""
        ends = {0, len(self.turns) - 1}
        leading = itertools.takewhile(lambda turn: turn.term is None, self.turns[0])
        return sum(
            1 if turn.term is not None and layer in ends else 2
            for layer, turns in enumerate(self.turns)
            for turn in turns
            if len(turn.qubits) == 2
        ) - 2 * len(list(leading))


@functools.lru_cache(maxsize=64)
def cheap_networks(labels: tuple[str, ...], ranking: tuple[int, ...]) -> list[Network]:
    """The networks for these Pauli strings that have the fewest gates, among those tried.

    Args:
        labels: The strings, in Qiskit's order.
        ranking: Their positions, in the order in which they choose a layer.
    """
    codes = np.array([[LETTERS.index(letter) for letter in label[::-1]] for label in labels])
    orders = _orders(_commuting_layers(codes, ranking), len(labels) <= _MOST_COMPARED)
    networks = [_network(codes, layers) for layers in orders]
    fewest = min(network.gates for network in networks)
    return [network for network in networks if network.gates == fewest]


def _commuting_layers(codes: IntArray, ranking: Sequence[int]) -> Layers:
    layers: list[list[int]] = []
    for term in ranking:
        clashes = _PHASES[codes, codes[term]].sum(axis=1) % 2
        for layer in layers:
            if not clashes[layer].any():
                layer.append(term)
                break
        else:
            layers.append([term])
    return tuple(map(tuple, layers))


def _orders(layers: Layers, compare: bool) -> Iterator[Layers]:
    """Each choice of the outermost and the innermost layer, among the largest."""
    ranked = sorted(layers, key=len, reverse=True)
    if len(ranked) == 1:
        yield layers
        return
    candidates = ranked[: _MOST_ORDERED if compare else 2]
    for outer, inner in itertools.permutations(candidates, 2):
        yield (outer, *(layer for layer in ranked if layer not in (outer, inner)), inner)


def _network(codes: IntArray, layers: Layers) -> Network:
    """Rotate about every short term of a layer, then shorten its shortest other, and so on."""
    codes = codes.copy()
    signs = np.ones(len(codes), dtype=int)
    waiting = np.ones(len(codes), dtype=bool)
    turns = []
    for layer in layers:
        own: list[Turn] = []
        left = list(layer)
        while left:
            term = min(left, key=lambda each: np.count_nonzero(codes[each]))
            support = np.flatnonzero(codes[term])
            if len(support) <= 2:
                own.append(_turn(codes[term, support], support, term, signs[term]))
                left.remove(term)
                waiting[term] = False
                continue
            letters, pair = _best_entangler(codes[term], codes[waiting], codes[left])
            own.append(_turn(letters, pair, None, 1))
            power = _PHASES[letters, codes[:, pair]].sum(axis=1)
            moved = np.flatnonzero(power % 2)
            # e^(−iπG/4)·P·e^(iπG/4) = −i·G·P, where G and P anticommute.
            signs[moved] *= np.where(power[moved] % 4 == 1, 1, -1)
            codes[np.ix_(moved, pair)] ^= letters
        turns.append(tuple(own))
    return Network(layers, tuple(turns))


def _best_entangler(
    term: IntArray, waiting: IntArray, layer: IntArray
) -> tuple[IntArray, IntArray]:
    """The entangler that shortens ``term``, and leaves the others shortest."""
    pairs = np.array(list(itertools.combinations(np.flatnonzero(term), 2)))

    def growth(codes: IntArray) -> IntArray:
        before = codes[:, pairs][:, :, None, :]
        moved = _PHASES[_PAIRS, before].sum(axis=3) % 2
        change = np.count_nonzero(before ^ _PAIRS, axis=3) - np.count_nonzero(before, axis=3)
        return np.asarray((moved * change).sum(axis=0))

    scores = np.where(growth(term[None]) < 0, growth(waiting) + growth(layer) / 2, np.inf)
    pair, letters = np.unravel_index(np.argmin(scores), scores.shape)
    return _PAIRS[letters], pairs[pair]


def _turn(codes: IntArray, qubits: IntArray, term: int | None, sign: int) -> Turn:
    letters = "".join(LETTERS[code] for code in codes)
    return Turn(letters, tuple(qubits.tolist()), term, int(sign))
