"""A lower bound on σ_min(A − z) between the points at which it is known.

σ_min(A − z)² − |z|² is the least of ‖Av‖² − 2·Re(z̄·⟨v|A|v⟩) over unit vectors v. Each of these is
linear in z, so their least is concave, and lies above its linear interpolation. On a segment or a
triangle σ_min² is thus at least the paraboloid |z − centre|² + depth through its values at the
corners. That loses at most a quarter of the longest side squared, so cells can be far larger than
the Lipschitz bound would allow.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

Corners = tuple[complex, ...]
"""The two ends of a segment, or the three corners of a triangle."""


class Envelope(NamedTuple):
    """σ_min(A − z)² ≥ |z − ``centre``|² + ``depth`` within ``corners``."""

    corners: Corners
    sigmas: Mapping[complex, float]
    centre: complex
    depth: float

    @classmethod
    def through(cls, corners: Corners, sigmas: Mapping[complex, float]) -> Envelope:
        """The bound that follows if σ_min is at least ``sigmas`` at the corners."""
        origin, *others = corners
        sides = [z - origin for z in others]
        # The centre's offset has these scalar products with the sides.
        products = [
            (abs(z - origin) ** 2 + sigmas[origin] ** 2 - sigmas[z] ** 2) / 2 for z in others
        ]
        if len(sides) == 1:
            offset = products[0] / sides[0].conjugate()
        else:
            offset = 1j * (products[1] * sides[0] - products[0] * sides[1]) / _cross(*sides)
        return cls(corners, sigmas, origin + offset, sigmas[origin] ** 2 - abs(offset) ** 2)

    def least(self) -> float:
        """A lower bound on σ_min in the cell. It is negative where it shows nothing."""
        if len(self.corners) == 2:
            square = self.depth + abs(self._nearest(self.centre) - self.centre) ** 2
        elif self._holds(self.centre):
            square = self.depth
        else:
            return min(edge.least() for edge in self._edges())
        return math.copysign(math.sqrt(abs(square)), square)

    def rightmost(self, level: float) -> float:
        """The greatest Re z in the cell at which σ_min may be ``level`` or less, or −∞."""
        if self.least() > level:
            return -math.inf
        radius = math.sqrt(max(0.0, level**2 - self.depth))
        if len(self.corners) == 2:
            side = self.corners[1] - self.corners[0]
            ends = (self.centre + sign * radius * side / abs(side) for sign in (1, -1))
            return max(self._nearest(end).real for end in ends)
        if self._holds(self.centre + radius):
            return self.centre.real + radius
        return max(edge.rightmost(level) for edge in self._edges())

    def _edges(self) -> list[Envelope]:
        return [self.through(ends, self.sigmas) for ends in itertools.combinations(self.corners, 2)]

    def _nearest(self, z: complex) -> complex:
        first, last = self.corners
        share = ((z - first) / (last - first)).real
        return first + min(1.0, max(0.0, share)) * (last - first)

    def _holds(self, z: complex) -> bool:
        turns = [_cross(self.corners[k] - z, self.corners[k - 1] - z) for k in range(3)]
        return min(turns) >= 0 or max(turns) <= 0


def longest_side(corners: Corners) -> tuple[complex, complex]:
    """The ends of a cell's longest side. Rounding does not choose among equal ones."""
    sides = list(itertools.combinations(corners, 2))
    longest = max(abs(last - first) for first, last in sides)
    return next(side for side in sides if abs(side[1] - side[0]) >= longest * (1 - 1e-9))


def halves(corners: Corners) -> list[Corners]:
    """The two cells that meet in the middle of the longest side."""
    ends = longest_side(corners)
    middle = (ends[0] + ends[1]) / 2
    return [tuple(middle if z == end else z for z in corners) for end in ends]


def triangles(xs: Sequence[float], ys: Sequence[float]) -> list[Corners]:
    """Two triangles for each rectangle of a grid."""
    return [
        (complex(left, bottom), corner, complex(right, top))
        for left, right in itertools.pairwise(xs)
        for bottom, top in itertools.pairwise(ys)
        for corner in (complex(right, bottom), complex(left, top))
    ]


def _cross(first: complex, second: complex) -> float:
    return (first.conjugate() * second).imag
