"""What noise does to a cosine signal.

A fault scrambles the shot that it strikes, so the signal fades as e^(−L), where the loss L grows
with the circuit's gates. That is only roughly so, and the fit allows for three departures.

- Each cosine has a loss of its own, within a range. A mirror circuit, which runs forwards and then
  backwards, measures the middle of that range. Without one the range is wide.
- Shots with one fault keep some signal, of no known shape. It counts as further error.
- Twirling turns coherent errors into scatter between copies of a circuit, which is measured.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qnhe.arrays import RealArray

MEASURED = (
    "noise fades each cosine of the signal at a rate within 10% of that of a mirror circuit, "
    "and twirling leaves it no other pattern"
)
DECLARED = (
    "noise changes the signal's contrast and offset, and fades each of its cosines at 0.4 to 1.8 "
    "times the rate that the backend's error rates imply"
)

_MEASURED_RANGE = (0.9, 1.1)
_DECLARED_RANGE = (0.4, 1.8)
_MIRROR_DEVIATIONS = 1.5
_MEASURED_RESIDUE = 0.03
_DECLARED_RESIDUE = 0.15


class Fading(NamedTuple):
    """The noise of a signal. Each array has an entry for each time.

    Attributes:
        envelopes: The least and the most of a cosine that survives, as two rows.
        variance: The variance of the signal beyond its shot noise.
        offsets: Columns that the signal may hold any multiples of.
        measured: Whether the envelopes are measured. If not, the contrast may be any lower.
    """

    envelopes: RealArray
    variance: RealArray
    offsets: RealArray
    measured: bool


class Contrast(NamedTuple):
    """The measured signal of a circuit whose ideal signal is 1, and its standard deviation."""

    value: float
    deviation: float

    def loss(self, deviations: float) -> float:
        """−ln of the value, once moved up by so many deviations. It is never negative."""
        return -math.log(min(1.0, max(1e-9, self.value + deviations * self.deviation)))


def measured_fading(depths: RealArray, idle: Contrast, mirror: Contrast) -> Fading:
    """The fading that two circuits show, whose signal is 1 without noise.

    Args:
        depths: The gates of each circuit, as a share of the mirror circuit's.
        idle: The signal of the circuit that only prepares and measures.
        mirror: The signal of the mirror circuit.
    """
    ends = []
    for factor, side in zip(_MEASURED_RANGE, (1, -1), strict=True):
        rate = max(0.0, mirror.loss(side * _MIRROR_DEVIATIONS) - idle.loss(0))
        ends.append(np.exp(-idle.loss(2 * side * _MIRROR_DEVIATIONS) - factor * rate * depths))
    losses = max(0.0, mirror.loss(0) - idle.loss(0)) * depths
    return Fading(np.array(ends), residue(losses) ** 2, np.zeros((len(depths), 0)), True)


def declared_fading(fidelities: RealArray, signs: ArrayLike) -> Fading:
    """The fading that circuits' estimated fidelities imply, with offsets in their readings."""
    losses = -np.log(np.maximum(fidelities, 1e-12))
    envelopes = np.exp(-np.outer(_DECLARED_RANGE, losses))
    offsets = np.transpose([signs, np.multiply(signs, fidelities)])
    return Fading(envelopes, residue(losses, measured=False) ** 2, offsets, False)


def residue(losses: RealArray, measured: bool = True) -> RealArray:
    """The signal that shots with one fault may keep. Their share is L·e^(−L), or 1/e at most."""
    capped = np.minimum(losses, 1)
    return np.asarray(
        (_MEASURED_RESIDUE if measured else _DECLARED_RESIDUE) * capped * np.exp(-capped)
    )
