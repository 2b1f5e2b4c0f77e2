"""Bounds on the lowest angle from the Gaussian filter function, measured at every time.

With Gaussian weights of width T, the filter F(a) = Σ_d w_d Z(d) cos(2ad) equals Σ_m p_m K(θ_m, a),
where K is a Gaussian peak with its mirror images at 0 and π/2 (equation B6). Shots are shared out
in proportion to w_d rather than drawn at random, so Hoeffding's inequality covers all the noise.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.fft
import scipy.optimize
import scipy.special

from qnhe import limits
from qnhe.arrays import IntArray, RealArray
from qnhe.estimation.cosines.samples import SIGNAL_ERROR, Bracket, Samples, cosine_sum
from qnhe.estimation.intervals import hoeffding_shots

# In units of the promised overlap, where an isolated peak has height 1/2.
_NOISE = 0.115
_TRUNCATION = 0.008
_POINTS_PER_WIDTH = 20


class GaussianFilter:
    """A design that brackets θ_0 to ±``precision`` whatever the other singular values are."""

    def __init__(self, precision: float, overlap: float, gain: float, risk: float) -> None:
        self._overlap = overlap
        # A filter value that may be the lowest peak has weight within this many 1/T above it.
        reach = math.sqrt(math.log(8 / overlap) / 2) + 2 / _POINTS_PER_WIDTH
        self.width = max(2.0, reach / (2 * precision))
        self.longest = self.width * math.sqrt(2) * scipy.special.erfcinv(_TRUNCATION * overlap)
        self._points = math.pi / 2 * self.width * _POINTS_PER_WIDTH
        self.total_shots = hoeffding_shots(gain * _NOISE * overlap, risk, 4 * self._points) / 2

    def schedule(self) -> tuple[IntArray, RealArray]:
        """Every time from 1 to the cut-off, and its shots. Each stands for ``stride`` of them."""
        times = np.arange(math.ceil(self.longest), 0, -self.stride)[::-1]
        return times, self.stride * np.ceil(self.total_shots * self._weights(times))

    @property
    def stride(self) -> int:
        """One, unless there are too many times to run, so that they are only to be counted."""
        return math.ceil(self.longest / limits.CIRCUITS.most)

    def bracket(self, samples: Samples) -> Bracket | None:
        """The bounds on θ_0, or None if the data refute the promised overlap."""
        length = 2 * scipy.fft.next_fast_len(math.ceil(self._points))
        terms = self._weights(samples.times) * samples.signal
        heights = self._weights(0) / 2 + cosine_sum(samples.times, terms, length)
        angles = np.arange(len(heights)) * np.pi / length
        bias = _TRUNCATION * self._overlap + 10 * SIGNAL_ERROR
        noise = _NOISE * self._overlap * np.sqrt(2 * self._kernel(angles, angles) + 2 * bias) + bias

        # The peak at θ_0 lifts the grid point nearest to it to this height at least.
        peak = self._overlap * math.exp(-((self.width * angles[1]) ** 2) / 2) / 2
        possible = heights + noise >= peak
        if not possible.any():
            return None
        first = int(np.argmax(possible))
        low = max(0.0, angles[first] - angles[1] / 2)

        span = np.arange(4 * _POINTS_PER_WIDTH)
        near = np.union1d(first + span, np.argmax(heights > noise) + span)
        near = near[near < len(angles)]
        high = self._upper_bound(angles[near], (heights - noise)[near], (heights + noise)[near])
        if high < low:
            return None
        return Bracket(low, self._fit(angles, heights, low, high), high)

    def _fit(self, angles: RealArray, heights: RealArray, low: float, high: float) -> float:
        """Fit peaks to the filter, and return the centre of those in and next to the bounds.

        Noise splits one peak into close neighbours, whose mean square angle stays right.
        """
        unit = 1 / self.width
        around = np.flatnonzero((angles > low - 1.5 * unit) & (angles < high + 1.5 * unit))[::2]
        atoms = angles[(angles >= low - angles[1]) & (angles < high + 3 * unit)]
        peaks = self._kernel(angles[around, None], atoms)
        masses = scipy.optimize.nnls(peaks, heights[around], maxiter=10_000)[0]
        masses[atoms > high + unit / 4] = 0
        if not masses.any():
            return (low + high) / 2
        return min(max(math.sqrt(np.average(atoms**2, weights=masses)), low), high)

    def _upper_bound(self, angles: RealArray, least: RealArray, most: RealArray) -> float:
        """The lowest x such that some weight must lie below x.

        K(θ, a)/K(θ, b) falls with θ for a < b. So if all weight lay above x, F(a) could exceed
        neither F(b)·K(x, a)/K(x, b) nor, for a ≤ x, the Gaussian at distance x − a.
        """
        kernel = self._kernel(angles[:, None], angles[None, ::2])
        least, most, points = least[::2], most[::2], angles[::2]
        alone = least > np.exp(-2 * (self.width * np.maximum(angles[:, None] - points, 0)) ** 2)
        paired = least[:, None] * kernel[:, None, :] > np.maximum(most, 0) * kernel[:, :, None]
        refuted = alone.any(axis=1) | (paired & (points[:, None] < points)).any(axis=(1, 2))
        return float(angles[refuted].min(initial=math.pi / 2))

    def _weights(self, times: IntArray | int) -> RealArray:
        return np.asarray(
            np.exp(-((times / self.width) ** 2) / 2) * math.sqrt(2 / math.pi) / self.width
        )

    def _kernel(self, first: RealArray, second: RealArray) -> RealArray:
        distances = (first - second, first + second, np.pi - first - second)
        return np.asarray(sum(np.exp(-2 * (self.width * d) ** 2) for d in distances) / 2)
