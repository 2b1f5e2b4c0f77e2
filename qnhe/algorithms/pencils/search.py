"""The search method: threshold tests on σ_min(P(z)), which need no structure and no start state.

The plane is searched in rings around 0. Each ring has its own balancing and default precision,
since one scaling cannot serve eigenvalues of very different sizes. What they leave open,
as around a defective eigenvalue, is searched again in a patch with a balancing of its own.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qnhe.algorithms.pencils.floors import with_floor, with_leading_floor
from qnhe.algorithms.pencils.problem import SINGULAR, Problem, Request, cauchy_radius
from qnhe.algorithms.pencils.result import Spectrum
from qnhe.algorithms.pencils.rings import Ring, patches, ring_distance, ring_radii
from qnhe.algorithms.search import (
    Chart,
    Enclosure,
    Findings,
    Goal,
    NearPoint,
    Quadtree,
    chart,
    require_signal,
)
from qnhe.circuits.pencils.evaluation import Evaluation
from qnhe.errors import InputError, RunError
from qnhe.estimation.geometry import Cell
from qnhe.estimation.run import Run
from qnhe.estimation.thresholds.tester import Tester, default_budget
from qnhe.execution.forecast import Forecast

PATCHES = "balancing again around the places that the first tests left open"

_FEWEST_TESTS = 200
_TESTS_EACH = 700
_MOST_PATCHES = 16
_PATCH_ROUNDS = 3
_FINE = 16
_BLIND_REACH = 8
_GENERIC = 0.83 + 0.47j


def by_search(run: Run, problem: Problem, request: Request, axis: complex | None) -> Spectrum:
    """All distinct finite eigenvalues, or the nearest few. With ``axis`` only that is searched."""
    search = functools.partial(_search, problem=problem, request=request, axis=axis)
    if problem.radius is not None:
        return search(run, bound=problem.radius, count=problem.count)
    coefficients = problem.encode(run)

    def bounded(run: Run, floor: float) -> Spectrum:
        if floor:
            return search(run, bound=cauchy_radius(coefficients, floor), count=problem.size)
        generic = Evaluation(coefficients, problem.scale).at(problem.scale * _GENERIC)
        return with_floor(run, [generic], unbounded, lowest=2.0**-16)

    def unbounded(run: Run, floor: float) -> Spectrum:
        if not floor:
            raise InputError(SINGULAR)
        return search(run, bound=math.inf, count=None)

    if (leading := coefficients[-1]) is None:
        return bounded(run, 0.0)
    return with_leading_floor(run, problem, leading, bounded)


@dataclass
class _Sweep:
    """The disks found and the cells left open, as one ring after another is searched."""

    run: Run
    problem: Problem
    request: Request
    count: int | None
    budget: float
    found: list[Enclosure] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    searched: list[tuple[Ring, float]] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)

    def cutoff(self, disks: Sequence[Enclosure]) -> float:
        """The distance from the wanted point beyond which nothing matters, given these disks."""
        if _accounts_for(disks, self.count):
            return -math.inf
        near = self.request.near
        reaches = () if near is None else (abs(d.centre - near) + d.radius for d in disks)
        return min(reaches, default=math.inf)

    def open_cells(self) -> list[Cell]:
        """The cells that may hold an eigenvalue that matters."""
        near, cutoff = self.request.near, self.cutoff(self.found)
        return [cell for cell in self.cells if (0 if near is None else cell.nearest(near)) < cutoff]

    def explore(self, ring: Ring, risk: float) -> None:
        """Clear one ring, as far as its share of the budget goes."""
        problem, near = self.problem, self.request.near
        precision = problem.precision(self.request, max(ring.inner, abs(ring.centre) - ring.outer))
        budget = max(self.budget, _FEWEST_TESTS)
        if problem.arrays is not None:  # A patch does better than further tests would.
            budget = min(budget, _TESTS_EACH * max(4, problem.size if near is None else 0))
        tester = Tester(self.run, ring, precision, risk=risk, budget=math.ceil(budget))
        goal = Goal(precision, None if near is None else NearPoint(near), ring.region)
        if not self.searched:
            require_signal(tester, goal, ring.lipschitz(ring.centre, ring.outer))
        tester.forecast()
        tree = Quadtree(tester, goal, ordered=near is not None, distinct=True)
        tree.enclosures += [
            disk._replace(sensitivity=ring.lipschitz(disk.centre, 0) / 3) for disk in self.found
        ]
        tree.explore(functools.partial(self.cutoff, tree.enclosures))
        self.found, self.budget = tree.enclosures, self.budget - tester.spent
        self.cells = [*self.cells, *tree.open_cells()]
        self.searched = [*self.searched, (ring, precision)]
        self.charts.append(chart(tester, goal, Findings(self.found, precision)))

    def patched(self, axis: complex | None, risk: float) -> _Sweep:
        """Search again around the finest open cells and the wide disks, balanced there."""
        allowed = functools.partial(self.problem.precision, self.request)
        wide = [disk for disk in self.found if disk.radius > allowed(abs(disk.centre))]
        cells = self.open_cells()
        finest = min((cell.radius for cell in cells), default=0.0)
        cells = [cell for cell in cells if cell.radius <= _FINE * finest]
        cells += [Cell(disk.centre, disk.radius * (1 + 1j)) for disk in wide]
        if not cells or len(boxes := patches(cells)) > _MOST_PATCHES:
            return self
        self.run.declare(PATCHES)
        taken = set(cells)
        left = [cell for cell in self.cells if cell not in taken]
        trial = replace(self, found=[d for d in self.found if d not in wide], cells=left)
        for box in boxes:
            centre = complex(box.centre.real) if box.im[0] < 0 < box.im[1] else box.centre
            ring = Ring(self.run, self.problem, (0.0, 1.2 * box.farthest(centre)), axis, centre)
            trial.budget = max(trial.budget, 4 * _TESTS_EACH)
            trial.explore(ring, risk / len(boxes))
        return trial if len(trial.found) >= len(self.found) else self

    def errors(self) -> list[float]:
        """For each disk, how far from its centre an eigenvalue that it stands for may lie."""
        if _accounts_for(self.found, self.count):
            return [disk.radius for disk in self.found]

        def reach(z: complex) -> Iterator[float]:
            for ring, precision in self.searched:
                if ring_distance(z - ring.centre, ring.inner, ring.outer) <= precision:
                    yield precision

        return [max([disk.radius, *reach(disk.centre)]) for disk in self.found]


def _search(
    run: Run,
    *,
    problem: Problem,
    request: Request,
    axis: complex | None,
    bound: float,
    count: int | None,
) -> Spectrum:
    blind = _BLIND_REACH * max(problem.scale, abs(request.near or 0))
    radius = min(request.radius or (bound if math.isfinite(bound) else blind), bound)
    rings = ring_radii(problem, request, radius) if count != 0 else []
    budget = default_budget(problem.dimension) * max(1, problem.size / 8 * (request.near is None))
    sweep = _Sweep(run, problem, request, count, budget)
    for radii in rings:
        if ring_distance(request.near, *radii) < sweep.cutoff(sweep.found):
            sweep.explore(Ring(run, problem, radii, axis), run.budget.take(0.6 / len(rings)))
    run.forecast(lambda: Forecast([]))
    if problem.arrays is not None and not run.noise.present:
        for _ in range(_PATCH_ROUNDS):
            sweep = sweep.patched(axis, run.budget.take(0.1))

    found, cells = sweep.found, sweep.open_cells()
    _report(run, problem, request, found, cells, count, radius if radius < bound else None)
    values = [disk.centre for disk in found]
    return Spectrum(
        np.array(values, dtype=complex),
        np.array(sweep.errors()),
        chart=_merged(sweep.charts, found),
        stray=max((min(map(cell.farthest, values)) for cell in cells), default=0.0),
        bounded=radius >= bound,
    )


def _accounts_for(disks: Sequence[Enclosure], count: int | None) -> bool:
    """Whether there are as many disjoint disks as eigenvalues, so that no other can exist."""
    return len(disks) == count and all(
        abs(a.centre - b.centre) >= (a.radius + b.radius) * (1 - 1e-9)
        for a, b in itertools.combinations(disks, 2)
    )


def _report(
    run: Run,
    problem: Problem,
    request: Request,
    found: Sequence[Enclosure],
    cells: Sequence[Cell],
    count: int | None,
    limit: float | None,
) -> None:
    """Say what the search left open."""
    if cells and not found:
        if run.noise.present:
            raise run.noise.hides_everything()
        raise RunError(
            "No eigenvalue could be enclosed within the limits on tests and their depth: the "
            "problem is too badly conditioned. Ask for less precision."
            + (" The dense encoding would balance it." if problem.arrays is None else "")
        )
    if cells:
        box = Cell.around(cells)
        ranges = "Re λ from {:.4g} to {:.4g}, Im λ from {:.4g} to {:.4g}".format(*box.re, *box.im)
        run.warn(f"The tests ran out, and eigenvalues may be missing among {ranges}.")
    if limit is not None and len(found) != count:
        why = "" if request.radius else f", as {problem.leading} is singular or nearly so"
        run.warn(f"Eigenvalues outside the radius {limit:.4g} were not searched for{why}.")


def _merged(charts: Sequence[Chart], found: Sequence[Enclosure]) -> Chart | None:
    if not charts:
        return None
    centres, radii, kept = (np.concatenate([each[k] for each in charts]) for k in range(3))
    region = max((each.region for each in charts), key=lambda cell: cell.radius)
    return charts[-1]._replace(
        centres=centres, radii=radii, kept=kept, region=region, answer=tuple(found)
    )
