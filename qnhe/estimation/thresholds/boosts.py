"""How amplification changes the chance that a threshold test says yes."""

from __future__ import annotations

import math
from typing import NamedTuple

from qnhe.polynomials.windows import Window

_LEAK = math.sqrt(0.3)
"""A large leak makes the sequence short. Once saturated, it still says yes 70% of the time."""
_LIFTING = 1.08
_GENTLE = 0.8
_READABLE = 1.15


class Boost(NamedTuple):
    """Fixed-point amplification, which turns a chance p into 1 − ``window``(√p).

    Attributes:
        window: Its chance of failure, or None for plain sampling.
    """

    window: Window | None = None

    @classmethod
    def lifting(cls, chance: float) -> Boost:
        """The shortest sequence that lifts ``chance`` to about 0.6."""
        return cls._of(math.ceil(_LIFTING / math.sqrt(chance)) | 1)

    @classmethod
    def gentle(cls, chance: float) -> Boost:
        """A sequence that lifts ``chance`` to at most about 0.35, so that it can be measured."""
        return cls._of((int(_GENTLE / math.sqrt(chance)) - 1) | 1)

    @classmethod
    def readable(cls, chance: float) -> Boost:
        """The longest sequence that saturates only beyond 1.1 times ``chance``."""
        return cls._of((int(_READABLE / math.sqrt(chance)) - 1) | 1)

    @classmethod
    def _of(cls, length: int) -> Boost:
        return cls(Window(length, _LEAK) if length > 1 else None)

    @property
    def length(self) -> int:
        """The number of times that one shot runs the test or its inverse."""
        return self.window.length if self.window else 1

    def chance(self, weight: float) -> float:
        """The chance of a yes, if it is ``weight`` without amplification."""
        return 1 - self.window.at(math.sqrt(weight)) if self.window else weight

    def least(self, weight: float) -> float:
        """The least chance of a yes at ``weight`` or more."""
        return self.chance(min(weight, self.window.edge**2) if self.window else weight)

    def most(self, weight: float) -> float:
        """The most chance of a yes at ``weight`` or less."""
        return 1.0 if self.window and weight > self.window.edge**2 else self.chance(weight)

    def bounds(self, low: float, high: float) -> tuple[float, float]:
        """Bounds on the chance without amplification, from bounds on the chance with it."""
        if self.window is None:
            return low, high
        saturated = 1 - high <= self.window.leak**2
        least = self.window.inverse(1 - low) ** 2
        return least, 1.0 if saturated else self.window.inverse(1 - high) ** 2
