"""How far a small singular value can lie from the spectrum, given a promise about the matrix."""

from __future__ import annotations

from typing import NamedTuple

import scipy.optimize


class Conditioning(NamedTuple):
    """The promise that A = P·J·P⁻¹ with ‖P‖·‖P⁻¹‖ ≤ K, and Jordan blocks of size at most m.

    At a distance d from the spectrum, K·σ_min(A − z) ≥ d^m/(1 + d)^(m − 1) (Zhang, Zhang, He and
    Yuan, equations S-10 and S-11).
    """

    condition: float
    jordan_size: int = 1

    def least_sigma(self, distance: float) -> float:
        """The least σ_min at this distance from the spectrum."""
        return distance * (distance / (1 + distance)) ** (self.jordan_size - 1) / self.condition

    def distance(self, sigma: float) -> float:
        """The greatest distance from the spectrum at which σ_min can be ``sigma``."""
        plain = self.condition * sigma
        if self.jordan_size == 1 or not 0 < plain < 1e150:
            return plain
        most = 2 * (plain + self.jordan_size)
        return float(scipy.optimize.brentq(lambda d: self.least_sigma(d) - sigma, 0, most))
