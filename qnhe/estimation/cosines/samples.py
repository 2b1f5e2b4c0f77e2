"""The signal Z(d) = Σ_m p_m cos(2dθ_m), as it was measured, and its Fourier sums.

The time d is a whole number, the weights p_m sum to 1, and the angles θ_m lie in [0, π/2].
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from qnhe.arrays import IntArray, RealArray

SIGNAL_ERROR = 1e-7
"""The most by which a polynomial may miss the cosine that it stands for."""


class Samples(NamedTuple):
    """The measured signal: at each time, how many of the shots read all zeros.

    The probability of that is ``gain``·(1 + sign·Z)/2.
    """

    times: IntArray
    signs: IntArray
    zeros: IntArray
    shots: IntArray
    gain: float

    @property
    def signal(self) -> RealArray:
        """The estimate of Z at each time."""
        return np.asarray(self.signs * (2 * self.zeros / self.shots / self.gain - 1))


class Bracket(NamedTuple):
    """An interval that holds an angle, and the best fit of it."""

    low: float
    best: float
    high: float


def cosine_sum(times: IntArray, terms: RealArray, points: int) -> RealArray:
    """Σ_k terms[k]·cos(2a·times[k]) at the angles a = πj/``points``, from 0 to π/2."""
    return np.asarray(scipy.fft.rfft(np.bincount(times, terms), points).real)


def filter_function(samples: Samples, angles: RealArray) -> RealArray:
    """The empirical filter of equation B4: the mean over all shots of Z·cos(2θd)."""
    width = math.sqrt(np.average(samples.times**2.0, weights=samples.shots))
    at_zero = 1 / (math.sqrt(2 * math.pi) * width)  # Z(0) = 1 needs no circuit.
    weighted = (1 - at_zero) * samples.shots * samples.signal / samples.shots.sum()
    return at_zero + np.array([weighted @ np.cos(2 * angle * samples.times) for angle in angles])
