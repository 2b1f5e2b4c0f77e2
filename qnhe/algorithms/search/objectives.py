"""Which eigenvalue is wanted: the one of least score. No score changes faster than z does."""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from qnhe.estimation.geometry import Cell
from qnhe.operators.types import Interval


class Objective(ABC):
    """A score on the complex plane."""

    @abstractmethod
    def span(self, cell: Cell) -> Interval:
        """The least and the greatest score in ``cell``."""

    @abstractmethod
    def contour(self, score: float, spacing: float, region: Cell) -> list[complex]:
        """Points at most ``spacing`` apart along the curve of this score, across ``region``."""

    def score(self, z: complex) -> float:
        """The score of one point."""
        return self.span(Cell(z, 0j))[0]


@dataclass(frozen=True)
class NearPoint(Objective):
    """The distance from a point."""

    point: complex

    def span(self, cell: Cell) -> Interval:
        return cell.nearest(self.point), cell.farthest(self.point)

    def contour(self, score: float, spacing: float, region: Cell) -> list[complex]:
        away = region.centre - self.point
        spread = math.asin(region.radius / abs(away)) if abs(away) > region.radius else math.pi
        count = max(1, math.ceil(2 * spread * score / spacing))
        angles = (cmath.phase(away) + spread * ((2 * k + 1) / count - 1) for k in range(count))
        return [self.point + cmath.rect(score, angle) for angle in angles]


@dataclass(frozen=True)
class NearLine(Objective):
    """The distance from the line through ``point`` along the unit vector ``direction``."""

    point: complex
    direction: complex

    def span(self, cell: Cell) -> Interval:
        middle = abs(((cell.centre - self.point) / self.direction).imag)
        reach = abs(cell.half.real * self.direction.imag) + abs(
            cell.half.imag * self.direction.real
        )
        return max(0.0, middle - reach), middle + reach

    def contour(self, score: float, spacing: float, region: Cell) -> list[complex]:
        sides = (self.point + side * score * self.direction for side in (1j, -1j))
        return [z for side in sides for z in _along(side, self.direction, spacing, region)]


@dataclass(frozen=True)
class Rightmost(Objective):
    """Minus the real part."""

    def span(self, cell: Cell) -> Interval:
        return -cell.re[1], -cell.re[0]

    def contour(self, score: float, spacing: float, region: Cell) -> list[complex]:
        return _along(-score, 1j, spacing, region)


@dataclass(frozen=True)
class Leftmost(Objective):
    """The real part."""

    def span(self, cell: Cell) -> Interval:
        return cell.re

    def contour(self, score: float, spacing: float, region: Cell) -> list[complex]:
        return _along(score, 1j, spacing, region)


@dataclass(frozen=True)
class NearUnitCircle(Objective):
    """One minus the modulus."""

    def span(self, cell: Cell) -> Interval:
        return 1 - cell.farthest(0), 1 - cell.nearest(0)

    def contour(self, score: float, spacing: float, region: Cell) -> list[complex]:
        return NearPoint(0).contour(max(0.0, 1 - score), spacing, region)


def _along(point: complex, direction: complex, spacing: float, region: Cell) -> list[complex]:
    middle = point + direction * ((region.centre - point) / direction).real
    reach = abs(region.half.real * direction.real) + abs(region.half.imag * direction.imag)
    count = max(1, math.ceil(2 * reach / spacing))
    return [middle + direction * reach * ((2 * k + 1) / count - 1) for k in range(count)]
