"""What a test with a band filter F shows of the smallest singular value x, in units of α.

Before amplification, the chance of a yes is the start state's weight under the filter. That is at
least overlap·F(x), and at most the larger of F(x) and the filter's leak².
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import xlog1py, xlogy

from qnhe.arrays import RealArray
from qnhe.estimation.intervals import least_chance, most_chance
from qnhe.estimation.noise import with_faults, without_faults
from qnhe.estimation.thresholds.boosts import Boost
from qnhe.polynomials.bands import Band


class BandTest(NamedTuple):
    """One circuit, and after its round the outcome.

    Attributes:
        band: The filter.
        boost: Its amplification.
        overlap: The start state's least weight on the lowest singular vector.
        risk: The probability with which each of the two bounds may fail.
        shots: The shots.
        fidelity: The chance that a shot is faultless.
        yes: The shots that said yes.
    """

    band: Band
    boost: Boost
    overlap: float
    risk: float
    shots: int
    fidelity: float = 1.0
    yes: int = 0

    @property
    def queries(self) -> int:
        """The queries of all shots."""
        return self.band.degree * self.boost.length * self.shots

    def weights(self) -> tuple[float, float]:
        """Bounds on the start state's weight under the filter."""
        low = least_chance(self.yes, self.shots, self.risk)
        high = most_chance(self.yes, self.shots, self.risk)
        return self.boost.bounds(*without_faults(low, high, self.fidelity))

    def narrowed(self, low: float, high: float) -> tuple[float, float]:
        """The bounds on x after this test."""
        least, most = self.weights()
        if most < self.overlap:
            low = max(low, self.band.inverse(most / self.overlap))
        if least > self.band.window.leak**2:
            high = min(high, self.band.inverse(least))
        return low, high

    def chances(self, x: float) -> tuple[float, float]:
        """The least and the most chance of a yes, if the smallest singular value is x."""
        passed = self.band.at(x)
        most = max(passed, self.band.window.leak**2) if x >= self.band.floor else 1.0
        least = self.boost.least(self.overlap * passed)
        return with_faults(least, self.boost.most(most), self.fidelity)


def likelihood(tests: Sequence[BandTest], points: RealArray) -> RealArray:
    """How well each x in ``points`` explains the counts at the most favourable weights, up to 1."""
    total = np.zeros(len(points))
    for test in tests:
        least, most = np.transpose([test.chances(x) for x in points])
        chance = np.clip(np.clip(test.yes / test.shots, least, most), 1e-12, 1 - 1e-12)
        total += xlogy(test.yes, chance) + xlog1py(test.shots - test.yes, -chance)
    return np.asarray(np.exp(total - total.max()))
