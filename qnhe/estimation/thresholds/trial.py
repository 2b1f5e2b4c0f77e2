"""Threshold tests from a trial state, read as bounds on the distance to one eigenvalue.

Let the start state have overlap γ² with an eigenvector v of eigenvalue λ, so that ‖(A − z)v‖ is
r = |λ − z|. The window W is convex in σ² until it first vanishes, so by Jensen's inequality a test
on v would say yes with a chance of at least W(r/α). No circuit changes the angle between two
states, so the start state's chance p obeys

    arccos √p ≤ arccos √W(r/α) + arccos γ.

A small p therefore puts λ far from z, however far A is from normal. Nothing is assumed of the
singular vectors of A − z.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from qnhe.estimation.thresholds.tester import Reading, Tester
from qnhe.polynomials.windows import Window

_TURN = 0.6
"""The part of the angle arcsin γ that a window gives up to the distance that it is to clear."""
_WEIGHING_TURN = 0.15
_LEAK = 0.25
"""What a window passes in its stop band, as a share of the chance below which it clears."""
_COUNTS = 200
_WEIGHING_COUNTS = 1000


class TrialTester(Tester):
    """A tester whose ``lower`` bounds |λ − z| for every eigenvalue λ of the promised overlap.

    Attributes:
        pursuing: Once this is False it is an ordinary tester, whose bounds on σ_min need the
            stronger promise that the overlap is with the lowest right singular vector.
    """

    pursuing = True

    def window(self, centre: complex, width: float) -> Window:
        """The window with which a test can clear the distance ``width``."""
        if not self.pursuing:
            return super().window(centre, width)
        return self._turning(centre, width, _TURN)

    def exceeds(self, centres: Sequence[complex], levels: Sequence[float]) -> list[Reading]:
        """Try to show that the eigenvalue is further than each level from its centre."""
        if not self.pursuing:
            return super().exceeds(centres, levels)
        windows = [self.window(*pair) for pair in zip(centres, levels, strict=True)]
        return self.measure(centres, windows, counts=_COUNTS)

    def weigh(self, centres: Sequence[complex], levels: Sequence[float]) -> list[Reading]:
        """As :meth:`exceeds`, with windows so wide that too little overlap clears a disk too."""
        pairs = zip(centres, levels, strict=True)
        windows = [self._turning(centre, level, _WEIGHING_TURN) for centre, level in pairs]
        return self.measure(centres, windows, counts=_WEIGHING_COUNTS)

    def _turning(self, centre: complex, width: float, turn: float) -> Window:
        share = math.cos(turn * math.asin(math.sqrt(self.overlap))) ** 2
        return Window.passing(share, max(width / self.family.alpha(centre), 1e-18), self.leak)

    @property
    def leak(self) -> float:
        return math.sqrt(_LEAK * self._clearing_chance) if self.pursuing else super().leak

    @property
    def _clearing_chance(self) -> float:
        if not self.pursuing:
            return super()._clearing_chance
        return math.sin((1 - _TURN) * math.asin(math.sqrt(self.overlap))) ** 2

    def _most_passed(self, chance: float) -> float:
        if not self.pursuing:
            return super()._most_passed(chance)
        turn = math.acos(math.sqrt(min(chance, 1.0))) - math.acos(math.sqrt(self.overlap))
        return math.cos(max(turn, 0.0)) ** 2
