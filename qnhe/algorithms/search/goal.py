"""What a search is to find, and what it may use."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qnhe.algorithms.search.balancing import Balancer
from qnhe.algorithms.search.conditioning import Conditioning
from qnhe.algorithms.search.objectives import Objective
from qnhe.estimation.geometry import Cell
from qnhe.operators.types import Interval

WINDOW_EDGE = "an eigenvalue just outside the region, within twice the error, may count as inside"


@dataclass(frozen=True)
class Goal:
    """Which eigenvalues count, and how well they are wanted.

    Attributes:
        precision: The largest error.
        objective: Their score, if some are better than others.
        region: Eigenvalues outside it do not count. Within the precision of its edge they may.
        margin: Scores up to half of it do not count, and scores beyond it do.
        promise: The matrix's conditioning, if it is known.
        balancer: Balances the matrix where the search stalls, if that is possible.
        gives_up: Whether to stop early if the budget cannot suffice.
        hole: Eigenvalues within this distance of 0 do not count.
        relative: If not 0, the error must also be at most this share of the score.
    """

    precision: float
    objective: Objective | None = None
    region: Cell | None = None
    margin: float = 0.0
    promise: Conditioning | None = None
    balancer: Balancer | None = None
    gives_up: bool = True
    hole: float = 0.0
    relative: float = 0.0

    def score(self, z: complex) -> float:
        """The score of a point."""
        return self.objective.score(z) if self.objective else 0.0

    def precision_at(self, z: complex) -> float:
        """The largest error of an eigenvalue at ``z``."""
        if not self.relative:
            return self.precision
        return min(self.precision, self.relative * max(self.score(z), self.margin))

    def bound(self, cell: Cell) -> float:
        """The least score in ``cell`` that must count, which is infinite if none must."""
        if self.region and not self.region.meets(cell):
            return math.inf
        if self.hole and cell.farthest(0) <= self.hole:
            return math.inf
        least, most = self.objective.span(cell) if self.objective else (0.0, 0.0)
        if not self.margin:
            return least
        return max(least, self.margin) if most > self.margin else math.inf

    def room(self, z: complex) -> float:
        """The largest disk around ``z`` whose eigenvalues all may count, or 0 if that is tiny."""
        if self.region and self.region.nearest(z) > self.precision / 4:
            return 0.0
        if abs(z) < self.hole:
            return 0.0
        room = self.score(z) - self.margin / 2 if self.margin else math.inf
        return room if room >= self.margin / 4 else 0.0


def window_within(
    spectrum: Cell, precision: float, re: Interval | None, im: Interval | None
) -> Cell | None:
    """A user's ranges as a cell, with far or infinite ends drawn in to just beyond ``spectrum``."""
    if not (re or im):
        return None
    beyond = Cell(spectrum.centre, spectrum.half + 4 * precision * (1 + 1j))
    corners = zip(*(ends or (-math.inf, math.inf) for ends in (re, im)), strict=True)
    low, high = (beyond.clip(complex(*corner)) for corner in corners)
    return Cell((low + high) / 2, (high - low) / 2)
