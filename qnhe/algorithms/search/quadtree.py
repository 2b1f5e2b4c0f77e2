"""A best-first quadtree that clears the plane of eigenvalues, and encloses those in its way.

σ_min changes no faster than M(z) and vanishes at an eigenvalue. So a cell is clear once σ_min at
its centre is shown to exceed the Lipschitz bound times its radius, whatever the conditioning.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from qnhe.algorithms.search.conditioning import Conditioning
from qnhe.algorithms.search.descent import Descent
from qnhe.algorithms.search.enclosures import Enclosure, enclose, widen
from qnhe.algorithms.search.objectives import Objective
from qnhe.estimation.geometry import Cell
from qnhe.estimation.thresholds.tester import Reading, Tester

_BATCH = 8, 256


@dataclass(frozen=True)
class Goal:
    """Which eigenvalues count, and how well they are wanted.

    Attributes:
        precision: The largest error.
        objective: Their score, if some are better than others.
        region: Eigenvalues outside it do not count. Within the precision of its edge they may.
        margin: Scores up to half of it do not count, and scores beyond it do.
        promise: The matrix's conditioning, if it is known.
    """

    precision: float
    objective: Objective | None = None
    region: Cell | None = None
    margin: float = 0.0
    promise: Conditioning | None = None

    def score(self, z: complex) -> float:
        """The score of a point."""
        return self.objective.score(z) if self.objective else 0.0

    def bound(self, cell: Cell) -> float:
        """The least score in ``cell`` that must count, which is infinite if none must."""
        if self.region and not self.region.meets(cell):
            return math.inf
        least, most = self.objective.span(cell) if self.objective else (0.0, 0.0)
        if not self.margin:
            return least
        return max(least, self.margin) if most > self.margin else math.inf

    def room(self, z: complex) -> float:
        """The largest disk around ``z`` whose eigenvalues all may count, or 0 if that is tiny."""
        if self.region and self.region.nearest(z) > self.precision / 4:
            return 0.0
        room = self.score(z) - self.margin / 2 if self.margin else math.inf
        return room if room >= self.margin / 4 else 0.0


class _Visit(NamedTuple):
    """Cells within ``reach`` of ``sink`` and wider than ``radius`` need no new descent."""

    sink: complex
    reach: float
    radius: float


class Quadtree:
    """The cells that may still hold an eigenvalue, and the enclosures found so far.

    Args:
        tester: Runs the tests.
        goal: Which eigenvalues count.
        ordered: Refine the cell of least score first, instead of the largest.
        distinct: Keep enclosures apart, and set aside the cells within the precision of one.

    Attributes:
        enclosures: The eigenvalues found that count.
    """

    def __init__(self, tester: Tester, goal: Goal, *, ordered: bool, distinct: bool) -> None:
        self.tester, self.goal = tester, goal
        self.enclosures: list[Enclosure] = []
        self._failures: list[Descent] = []
        self._ordered, self._distinct = ordered, distinct
        self._heap: list[tuple[float, int, Cell]] = []
        self._aside: list[Cell] = []
        self._serial = itertools.count()
        self._visits: list[_Visit] = []
        self._lead: Cell | None = None
        region = tester.family.region
        if tester.family.mirrored:
            region = Cell.spanning(region.re, (0.0, max(map(abs, region.im))))
        extent = min(region.radius, (goal.region or region).radius)
        # From a wide cell a descent may slide past the best eigenvalue, but any one is news.
        self._small = goal.precision if ordered else max(goal.precision, extent / 20)
        self._push(region)

    def explore(self, cutoff: Callable[[], float], spare: float = 0.0) -> None:
        """Clear the cells that could score below ``cutoff()``, leaving ``spare`` tests unspent."""
        tester = self.tester
        while batch := self._next_batch(cutoff(), spare):
            levels = [self._level(cell) for cell in batch]
            readings = tester.exceeds([cell.centre for cell in batch], levels)
            kept = [
                (cell, reading)
                for cell, level, reading in zip(batch, levels, readings, strict=True)
                if reading.lower <= level
            ]
            for cell, reading in kept:
                self._split(cell, reading)
            kept.sort(key=lambda pair: -pair[1].height)
            self._lead = kept[0][0] if kept else self._lead
            for cell, reading in kept:
                if self._heap and self._bound(cell) < cutoff() and self._is_news(cell, reading):
                    self.descend(cell)

    def settle(self, cutoff: Callable[[], float]) -> None:
        """Give up the precision where descents missed it, and prove wider disks there."""
        if self._lead and not (self.enclosures or self._failures):
            self.descend(self._lead)
        failures, self._failures = self._failures, []
        for descent in sorted(failures, key=lambda each: self._bound(Cell(each.centre, 0j))):
            if self._bound(Cell(descent.centre, 0j)) < cutoff() and self._room(descent.centre) > 0:
                self.add(widen(descent, self.tester, self.goal.precision, self.goal.promise))

    def largest_first(self) -> None:
        """From now on refine the largest cells, which draws the open ones together."""
        self._ordered = False
        self._heap = sorted((-cell.radius, serial, cell) for _, serial, cell in self._heap)

    def has_spectrum(self) -> bool:
        """Whether fine enclosures hold every eigenvalue: one for all, or a separate one each."""
        disks = [disk for disk in self.enclosures if disk.radius <= self.goal.precision]
        if any(disk.whole for disk in disks):
            return True
        return len(disks) == self.tester.family.count and all(
            abs(a.centre - b.centre) >= (a.radius + b.radius) * (1 - 1e-12)
            for a, b in itertools.combinations(disks, 2)
        )

    def adopt(self, spectrum: list[Enclosure]) -> None:
        """End the search with a disk for every eigenvalue, unless it is unclear if one counts."""
        goal = self.goal
        counted = [disk for disk in spectrum if goal.room(disk.centre) >= disk.radius]
        others = (
            Cell(disk.centre, disk.radius * (1 + 1j)) for disk in spectrum if disk not in counted
        )
        if all(goal.bound(square) == math.inf for square in others):
            self.enclosures, self._heap, self._aside = counted, [], []

    def open_cells(self, cutoff: float = math.inf) -> list[Cell]:
        """The cells, mirror images included, that could still score below ``cutoff``."""
        cells = (cell for *_, cell in self._heap if not self._covered(cell))
        return [
            image
            for cell in cells
            for image in self._images(cell)
            if self.goal.bound(image) < cutoff
        ]

    def uncleared(self) -> list[Cell]:
        """Every cell that no test has cleared, mirror images included."""
        cells = [*self._aside, *(cell for *_, cell in self._heap)]
        return [image for cell in cells for image in self._images(cell)]

    def reach(self, enclosure: Enclosure) -> float:
        """The distance within which an enclosure's centre stands for every eigenvalue."""
        return max(self.goal.precision, enclosure.radius)

    def descend(self, cell: Cell, condition: float = math.inf) -> None:
        """Walk from ``cell`` to an eigenvalue, and enclose it if it is within ``condition``."""
        tester, goal = self.tester, self.goal
        step = 1.5 * (cell.radius or goal.precision / 4)
        descent = Descent(tester, cell.centre, step, self._level(cell))
        descent.narrowest = self._level(Cell(cell.centre, goal.precision)) / (8 * condition)
        found = enclose(descent, tester, self._room, goal.promise, self._whole_room)
        if found is None and descent.narrowest:
            return
        failed = found is None and self._room(descent.centre) > 0
        if failed:
            self._failures.append(descent)
        self.add(found)
        reach = 1.5 * abs(descent.centre - cell.centre) + 2 * cell.radius
        for image in self._images(Cell(descent.centre, 0j)):
            self._visits.append(_Visit(image.centre, reach, cell.radius / (8 if failed else 3)))

    def add(self, found: Enclosure | None) -> None:
        """Keep an enclosure and its mirror image, in so far as they count."""
        if found is None:
            return
        twin = self.tester.family.mirrored and found.centre.imag != 0 and not found.whole
        for disk in (found, found.conjugate()) if twin else (found,):
            if self.goal.room(disk.centre) >= disk.radius:
                self.enclosures.append(disk)
        if self.has_spectrum():
            self._heap, self._aside = [], []

    def _room(self, z: complex) -> float:
        images = [image.centre for image in self._images(Cell(z, 0j))]
        room = min(max(map(self.goal.room, images)), self.goal.precision)
        if any(abs(z - disk.centre) < 0.8 * self.reach(disk) for disk in self.enclosures):
            return 0.0
        if not self._distinct:
            return room
        apart = [abs(z - disk.centre) - disk.radius for disk in self.enclosures]
        apart += [abs(z.imag)] if z.imag and len(images) > 1 else []
        return min([room, 0.6 * self.goal.precision, *apart])

    def _whole_room(self, z: complex) -> float:
        return 0.0 if self.enclosures else min(self.goal.room(z), self.goal.precision)

    def _is_news(self, cell: Cell, reading: Reading) -> bool:
        """Whether a kept cell points to an eigenvalue that no descent has reached yet."""
        if cell.radius > self._small or self._covered(cell):
            return False
        if any(
            abs(cell.centre - sink) <= far and cell.radius > size
            for sink, far, size in self._visits
        ):
            return False
        if not self.enclosures:
            return True
        known = min(self.enclosures, key=lambda disk: abs(disk.centre - cell.centre))
        return reading.estimate < 0.4 * known.sensitivity * abs(known.centre - cell.centre)

    def _next_batch(self, cutoff: float, spare: float) -> list[Cell]:
        """The cells to test next: those at the front, as many as the budget allows."""
        tester, (fewest, most) = self.tester, _BATCH
        # Until something is enclosed, a part of the budget is kept back for that.
        funds = tester.left - max(spare, 0 if self.enclosures else tester.budget / 8)
        batch: list[Cell] = []
        horizon = math.inf
        while self._heap and len(batch) < most:
            rank, _, cell = self._heap[0]
            if rank > horizon and len(batch) >= fewest:
                break
            if self._bound(cell) >= cutoff or self._covered(cell):
                self._aside.append(heapq.heappop(self._heap)[2])
                continue
            level = self._level(cell)
            funds -= tester.price(tester.window(cell.centre, level))
            if funds < 0:
                break
            horizon = min(horizon, rank + cell.radius * (1 if self._ordered else 0.3))
            batch.append(heapq.heappop(self._heap)[2])
        return batch

    def _split(self, cell: Cell, reading: Reading) -> None:
        """Quarter a kept cell, or only halve it if it is thin or was nearly cleared."""
        for half in cell.halves():
            thin = half.radius < 0.55 * cell.radius
            enough = thin or reading.estimate > 1.05 * self._level(half)
            for piece in [half] if enough else half.halves():
                self._push(piece)

    def _push(self, cell: Cell) -> None:
        if not self.tester.family.may_hold(cell):
            return
        if (bound := self._bound(cell)) == math.inf:
            self._aside.append(cell)
        else:
            rank = bound if self._ordered else -cell.radius
            heapq.heappush(self._heap, (rank, next(self._serial), cell))

    def _level(self, cell: Cell) -> float:
        """The σ_min at the centre that clears the cell."""
        radius = cell.radius or self.goal.precision / 4
        return self.tester.family.lipschitz(cell.centre, radius) * radius

    def _images(self, cell: Cell) -> list[Cell]:
        return [cell, cell.conjugate()] if self.tester.family.mirrored else [cell]

    def _bound(self, cell: Cell) -> float:
        return min(map(self.goal.bound, self._images(cell)))

    def _covered(self, cell: Cell) -> bool:
        return self._distinct and all(
            self.goal.bound(image) == math.inf
            or any(image.farthest(disk.centre) <= self.reach(disk) for disk in self.enclosures)
            for image in self._images(cell)
        )
