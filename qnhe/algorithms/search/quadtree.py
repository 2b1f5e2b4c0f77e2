"""A best-first quadtree that clears the plane of eigenvalues, and encloses those in its way.

σ_min changes no faster than M(z) and vanishes at an eigenvalue. So a cell is clear once σ_min at
its centre is shown to exceed the Lipschitz bound times its radius, whatever the conditioning.
"""

from __future__ import annotations

import copy
import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qnhe.algorithms.search.conditioning import Conditioning
from qnhe.algorithms.search.descent import Descent
from qnhe.algorithms.search.enclosures import Enclosure, are_disjoint, enclose, widen
from qnhe.algorithms.search.goal import Goal
from qnhe.estimation.geometry import Cell
from qnhe.estimation.thresholds.family import Family
from qnhe.estimation.thresholds.tester import Reading, Tester

_BATCH = 8, 256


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
        cells: Where to search. By default it is the family's whole region.

    Attributes:
        enclosures: The eigenvalues found that count.
        family: The matrices whose eigenvalues are sought. A :meth:`part` tests others.
        patches: For each enclosure that a part has found, the family in which it was proved.
    """

    def __init__(
        self,
        tester: Tester,
        goal: Goal,
        *,
        ordered: bool,
        distinct: bool,
        cells: Sequence[Cell] | None = None,
    ) -> None:
        self.tester, self.goal = tester, goal
        self.enclosures: list[Enclosure] = []
        self.family = tester.family
        self.patches: dict[Enclosure, Family] = {}
        self._failures: list[Descent] = []
        self.ordered, self._distinct = ordered, distinct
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
        if cells is None:
            cells = [region]
        self.put_back([cell for cell in cells if cell.centre.imag >= 0 or not self.family.mirrored])

    def part(self, box: Cell) -> Quadtree:
        """A search of ``box`` with the tester's present family, which shares the enclosures."""
        part = copy.copy(self)
        part._heap = []
        part._aside = []
        part._visits = []
        part._failures = []
        part._lead = None
        if not self.ordered or self.goal.relative:
            part._small = max(self.goal.precision_at(box.centre), box.radius / 20)
        part._push(box)
        return part

    def rejoin(self, part: Quadtree) -> list[Cell]:
        """Take over what a finished :meth:`part` has set aside, and return its other cells."""
        self._aside += part._aside
        self._failures = [each for each in self._failures if not self._is_known(each.centre)]
        cells = [cell for *_, cell in part._heap]
        if self.has_spectrum():
            self._heap = []
            self._aside = []
        return cells

    def waiting(self, cutoff: float) -> list[Cell]:
        """The open cells without their mirror images, in the order in which they are tested."""
        cells = (cell for *_, cell in sorted(self._heap) if self.bound(cell) < cutoff)
        return [cell for cell in cells if not self._covered(cell)]

    def take(self, cells: list[Cell]) -> list[Cell]:
        """Remove these open cells, for a :meth:`part` to search, and return them."""
        taken = set(cells)
        self._heap = sorted(item for item in self._heap if item[2] not in taken)
        return cells

    def put_back(self, cells: Sequence[Cell]) -> None:
        """Open these cells, unless every eigenvalue has been enclosed."""
        if not self.has_spectrum():
            for cell in cells:
                self._push(cell)

    def price(self, cell: Cell) -> float:
        """What the test of a cell takes from the budget."""
        return self.tester.price(self.tester.window(cell.centre, self.level(cell)))

    def explore(self, cutoff: Callable[[], float], spare: float = 0.0) -> None:
        """Clear the cells that could score below ``cutoff()``, leaving ``spare`` tests unspent."""
        tester = self.tester
        while batch := self._next_batch(cutoff(), spare):
            levels = [self.level(cell) for cell in batch]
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
                if self._heap and self.bound(cell) < cutoff() and self._is_news(cell, reading):
                    self.descend(cell)

    def settle(self, cutoff: Callable[[], float]) -> None:
        """Give up the precision where descents missed it, and prove wider disks there."""
        if self._lead and not (self.enclosures or self._failures):
            self.descend(self._lead)
        failures, self._failures = self._failures, []
        for descent in sorted(failures, key=lambda each: self.bound(Cell(each.centre, 0j))):
            if self.bound(Cell(descent.centre, 0j)) < cutoff() and self._room(descent.centre) > 0:
                radius = self.goal.precision_at(descent.centre)
                self.add(widen(descent, self.tester, radius, self._promise))

    def largest_first(self) -> None:
        """From now on refine the largest cells, which draws the open ones together."""
        self.ordered = False
        self._heap = sorted((-cell.radius, serial, cell) for _, serial, cell in self._heap)

    def has_spectrum(self) -> bool:
        """Whether fine enclosures hold every eigenvalue: one for all, or a separate one each."""
        disks = [disk for disk in self.enclosures if disk.radius <= self.goal.precision]
        if any(disk.whole for disk in disks):
            return True
        return len(disks) == self.family.count and are_disjoint(disks)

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
        return max(self.goal.precision_at(enclosure.centre), enclosure.radius)

    def descend(self, cell: Cell, condition: float = math.inf) -> None:
        """Walk from ``cell`` to an eigenvalue, and enclose it if it is within ``condition``."""
        tester, goal = self.tester, self.goal
        step = 1.5 * (cell.radius or goal.precision / 4)
        descent = Descent(tester, cell.centre, step, self.level(cell))
        descent.narrowest = self.level(Cell(cell.centre, goal.precision)) / (8 * condition)
        found = enclose(descent, tester, self._room, self._promise, self._whole_room)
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
        if self.tester.family is not self.family:
            # σ_min(A − z) never exceeds the distance to the spectrum.
            found = found._replace(backward_error=found.radius, balanced=True)
        twin = self.family.mirrored and found.centre.imag != 0 and not found.whole
        for disk in (found, found.conjugate()) if twin else (found,):
            if self.goal.room(disk.centre) >= disk.radius:
                self.enclosures.append(disk)
        if found.balanced:
            self.patches[found] = self.patches[found.conjugate()] = self.tester.family
        if self.has_spectrum():
            self._heap, self._aside = [], []

    @property
    def _promise(self) -> Conditioning | None:
        """The promise is about the given matrix, and says nothing of a balanced one."""
        return self.goal.promise if self.tester.family is self.family else None

    def _is_known(self, z: complex) -> bool:
        return any(abs(z - disk.centre) < 0.8 * self.reach(disk) for disk in self.enclosures)

    def _room(self, z: complex) -> float:
        images = [image.centre for image in self._images(Cell(z, 0j))]
        room = min(max(map(self.goal.room, images)), self.goal.precision_at(z))
        if self._is_known(z):
            return 0.0
        if not self._distinct:
            return room
        apart = [abs(z - disk.centre) - disk.radius for disk in self.enclosures]
        apart += [abs(z.imag)] if z.imag and len(images) > 1 else []
        # A list keeps its disks small, so that they stay apart. A wider one needs shallower tests.
        return min([room, (1.0 if self.ordered else 0.6) * self.goal.precision, *apart])

    def _whole_room(self, z: complex) -> float:
        return 0.0 if self.enclosures else min(self.goal.room(z), self.goal.precision_at(z))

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
        slope = known.sensitivity
        if self.patches.get(known, self.family) is not self.tester.family:
            slope = self.tester.family.lipschitz(known.centre, 0) * 0.7
        return reading.estimate < 0.4 * slope * abs(known.centre - cell.centre)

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
            if self.bound(cell) >= cutoff or self._covered(cell):
                self._aside.append(heapq.heappop(self._heap)[2])
                continue
            funds -= self.price(cell)
            if funds < 0:
                break
            horizon = min(horizon, rank + cell.radius * (1 if self.ordered else 0.3))
            batch.append(heapq.heappop(self._heap)[2])
        return batch

    def _split(self, cell: Cell, reading: Reading) -> None:
        """Quarter a kept cell, or only halve it if it is thin or was nearly cleared."""
        for half in cell.halves():
            thin = half.radius < 0.55 * cell.radius
            enough = thin or reading.estimate > 1.05 * self.level(half)
            for piece in [half] if enough else half.halves():
                self._push(piece)

    def _push(self, cell: Cell) -> None:
        if not self.family.may_hold(cell):
            return
        if (bound := self.bound(cell)) == math.inf:
            self._aside.append(cell)
        else:
            rank = bound if self.ordered else -cell.radius
            heapq.heappush(self._heap, (rank, next(self._serial), cell))

    def level(self, cell: Cell) -> float:
        """The σ_min at the centre that clears the cell."""
        radius = cell.radius or self.goal.precision / 4
        return self.tester.family.lipschitz(cell.centre, radius) * radius

    def _images(self, cell: Cell) -> list[Cell]:
        return [cell, cell.conjugate()] if self.family.mirrored else [cell]

    def bound(self, cell: Cell) -> float:
        """The least score that counts in the cell or in its mirror image."""
        return min(map(self.goal.bound, self._images(cell)))

    def _covered(self, cell: Cell) -> bool:
        return self._distinct and all(
            self.goal.bound(image) == math.inf
            or any(image.farthest(disk.centre) <= self.reach(disk) for disk in self.enclosures)
            for image in self._images(cell)
        )
