"""Filters that pass singular values near a floor, and stop all from a little above it.

A window passes what is near zero. Once every singular value is known to be at least x₀, a window
can tell x₀ from x₀ + Δ with about 1/Δ queries, if the values are first moved so that x₀ becomes
zero. Two short steps do that: a magnifier lifts x₀ to about √½, and a notch of degree 2 vanishes
there. Every phase has a closed form, so no phase solver limits the degree.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from qnhe.polynomials.windows import Window

_MAGNIFIER_LEAK = 0.5
_MAGNIFIED = 0.97
"""A magnifier of length L lifts this much over L to √½."""
_UNMOVED = 0.6
"""The least part of a moved window's reach above the floor for which a plain window will do."""


class Band(NamedTuple):
    """The chance F(x) of a yes: ``window`` applied to a singular value x, after it has been moved.

    F falls steadily from ``floor`` to the stop band, and never exceeds the window's leak² there.

    Attributes:
        window: The last step.
        magnifier: The first step, which takes x to a = √(1 − magnifier(x)). None leaves x unmoved.
        floor: The x that the notch, a ↦ (a² − a₀²)/max(a₀², 1 − a₀²), takes to zero.
    """

    window: Window
    magnifier: Window | None = None
    floor: float = 0.0

    @classmethod
    def between(cls, floor: float, stop: float, leak: float, share: float) -> Band:
        """A short filter for singular values of at least ``floor``, which stops from ``stop`` up.

        Args:
            floor: A lower bound on every singular value, from 0 to 1.
            stop: Where the stop band must have begun, above ``floor`` and at most 1.
            leak: The amplitude that may pass in the stop band.
            share: The value of F that should lie well above the floor.
        """
        plain = Window.stopping(stop, leak)
        passed = plain.inverse(share)
        if passed - floor >= _UNMOVED * passed / plain.edge * (stop - floor):
            return cls(plain)
        longest = math.acosh(1 / _MAGNIFIER_LEAK) / math.atanh(min(stop, 1 - 1e-16))
        magnifier = Window.within(min(longest, 2.2 * _MAGNIFIED / (floor + stop)), _MAGNIFIER_LEAK)
        moved = cls(plain, magnifier, floor).moved(stop)
        return cls(Window.stopping(max(moved, 1e-18), leak), magnifier, floor)

    @property
    def degree(self) -> int:
        """The number of queries."""
        return self.window.length * (2 * self.magnifier.length if self.magnifier else 1)

    @property
    def notch_phases(self) -> tuple[float, float]:
        """The phases of the notch, as a ``PhaseSequence`` with its real part."""
        zero = self._lifted(self.floor)
        scale = max(zero, 1 - zero)
        at_one = math.acos((1 - zero) / scale)
        at_zero = math.acos(-zero / scale)
        return (at_one + at_zero) / 2, (at_one - at_zero) / 2

    def moved(self, x: float) -> float:
        """The singular value that the window sees in place of x."""
        if self.magnifier is None:
            return x
        zero = self._lifted(self.floor)
        return abs(self._lifted(x) - zero) / max(zero, 1 - zero)

    def at(self, x: float) -> float:
        """F(x)."""
        return self.window.at(self.moved(x))

    def inverse(self, share: float) -> float:
        """The x between the floor and the stop band at which F comes closest to ``share``."""
        seen = self.window.inverse(share)
        if self.magnifier is None:
            return seen
        zero = self._lifted(self.floor)
        lifted = min(1.0, zero + seen * max(zero, 1 - zero))
        if self.magnifier.length == 1:
            return math.sqrt(lifted)
        return self.magnifier.inverse(1 - lifted)

    def _lifted(self, x: float) -> float:
        """a²."""
        assert self.magnifier is not None
        return 1 - self.magnifier.at(x)
