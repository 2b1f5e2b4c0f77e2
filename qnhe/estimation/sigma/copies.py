"""Running each circuit of a signal as several copies, and pooling their counts.

The copies differ in three ways. They start from different basis states, which together make the
mixed state with no second register. Half of them flip the ancilla before it is read, which cancels
a lopsided readout. And a device twirls each in its own way, so that their scatter shows what is
left of its coherent errors.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qnhe.arrays import IntArray, RealArray
from qnhe.circuits.states.products import labelled_state
from qnhe.circuits.states.start import Start
from qnhe.estimation.cosines.samples import Samples
from qnhe.operators.types import qubits_for

_PRIOR_SCATTER = 0.001
"""About the variance between twirls of a deep circuit, under Forte's coherent errors."""
_PRIOR_COPIES = 8


class Copy(NamedTuple):
    """One circuit of a round.

    Attributes:
        time: The units of time.
        mirror: Whether it is the mirror circuit of that depth.
        state: The basis state that it starts from, or 0 for a trial state.
        sign: The sign with which it sees the signal.
        shots: Its shots.
    """

    time: int
    mirror: bool
    state: int
    sign: int
    shots: int


def basis_start(state: int, dimension: int) -> Start:
    """One of the basis states whose even mixture is the mixed state."""
    label = format(state, f"0{qubits_for(dimension)}b")
    return Start((labelled_state(label, dimension),), dimension, 1 / dimension, promised=False)


class Pool:
    """The counts of all copies so far.

    Args:
        gain: The probability of all zeros when the signed signal is 1.
        sampled: Whether basis states are drawn at random, which adds to the scatter.
    """

    def __init__(self, gain: float, sampled: bool) -> None:
        self._gain = gain
        self._sampled = sampled
        self._copies: list[Copy] = []
        self._zeros: list[int] = []

    def add(self, copies: Sequence[Copy], zeros: Sequence[int]) -> None:
        """Take in how many shots of each copy read all zeros."""
        self._copies += copies
        self._zeros += zeros

    def samples(self, mirror: bool, twirled: float) -> tuple[Samples, RealArray]:
        """The signal at each time, and its variance from the scatter between copies.

        Args:
            mirror: Whether to pool the mirror circuits or the others.
            twirled: How much of a deep circuit's scatter to expect before any is measured.
        """
        time, mirrors, state, sign, shots = np.array(self._copies).T
        chosen = mirrors == mirror
        time, state, sign, shots = (column[chosen] for column in (time, state, sign, shots))
        chance = np.array(self._zeros)[chosen] / shots
        signal = sign * (2 * chance / self._gain - 1)
        times, place = np.unique(time, return_inverse=True)
        total = np.bincount(place, shots)
        mean = np.bincount(place, shots * signal) / total
        zeros = np.clip(self._gain * (1 + mean) / 2, 0, 1) * total
        groups = place if self._sampled else place * (state.max() + 1) + state
        shot_noise = 4 * chance * (1 - chance) / (shots - 1) / self._gain**2
        scatter = _scatter(signal, shot_noise, groups, sign, _PRIOR_SCATTER * twirled)
        variance = scatter * np.bincount(place, (shots / total[place]) ** 2)
        pooled: Any = zeros, total  # Pooling makes the counts fractional.
        return Samples(times, np.ones_like(times), pooled[0], pooled[1], self._gain), np.asarray(
            variance
        )


def _scatter(
    signal: RealArray, shot_noise: RealArray, groups: IntArray, signs: IntArray, prior: float
) -> float:
    """The variance between copies that should agree, beyond their shot noise and an offset."""
    _, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)

    def centred(values: RealArray) -> RealArray:
        return np.asarray(values - (np.bincount(group, values) / sizes)[group])

    residual = centred(signal)
    offset = centred(signs.astype(float))
    freedom = len(signal) - len(sizes)
    if offset.any() and freedom > 1:
        residual -= offset * (offset @ residual) / (offset @ offset)
    excess = float(residual @ residual - shot_noise @ (1 - 1 / sizes[group]))
    return float(max(0.0, excess + _PRIOR_COPIES * prior) / (freedom + _PRIOR_COPIES))
