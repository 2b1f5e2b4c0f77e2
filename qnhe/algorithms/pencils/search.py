"""The search method: threshold tests on σ_min(P(z)), which need no structure and no start state.

The plane is searched in rings around 0. Each ring has its own balancing and default precision,
since one scaling cannot serve eigenvalues of very different sizes.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from qnhe.algorithms.pencils.floors import too_noisy, with_floor, with_leading_floor
from qnhe.algorithms.pencils.problem import SINGULAR, Problem, Request, cauchy_radius
from qnhe.algorithms.pencils.result import Spectrum
from qnhe.algorithms.pencils.rings import Ring, ring_distance, ring_radii
from qnhe.algorithms.run import Forecast, Run
from qnhe.algorithms.search.enclosures import Enclosure
from qnhe.algorithms.search.geometry import Cell
from qnhe.algorithms.search.objectives import NearPoint
from qnhe.algorithms.search.quadtree import Goal, Quadtree
from qnhe.algorithms.search.results import Chart, chart
from qnhe.algorithms.search.searches import Findings
from qnhe.algorithms.search.tester import Tester, default_budget
from qnhe.circuits.pencils.evaluation import Evaluation
from qnhe.errors import InputError, RunError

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
    mirrored = axis != 1 and problem.is_real()
    objective = None if request.near is None else NearPoint(request.near)
    budget = default_budget(problem.dimension) * (1.0 if objective else max(1, problem.size / 8))
    found: list[Enclosure] = []
    reaches: list[tuple[Ring, float]] = []
    cells: list[Cell] = []
    charts = []

    def cutoff(disks: Sequence[Enclosure]) -> float:
        if _accounts_for(disks, count):
            return -math.inf
        scores = (objective.score(d.centre) + d.radius for d in disks) if objective else ()
        return min(scores, default=math.inf)

    for inner, outer in rings:
        if ring_distance(request.near, inner, outer) >= cutoff(found):
            continue
        ring = Ring(run, problem, inner, outer, axis)
        ring.mirrored, precision = mirrored, problem.precision(request, inner)
        risk = 0.9 * run.risk / len(rings)
        tester = Tester(run, ring, precision, risk=risk, budget=max(math.ceil(budget), 200))
        tester.forecast()
        goal = Goal(precision, objective, ring.region)
        tree = Quadtree(tester, goal, ordered=objective is not None, distinct=True)
        tree.enclosures += [d._replace(sensitivity=ring.lipschitz(d.centre, 0) / 3) for d in found]
        tree.explore(functools.partial(cutoff, tree.enclosures))
        found, budget = tree.enclosures, budget - tester.spent
        cells += tree.open_cells()
        reaches.append((ring, precision))
        charts.append(chart(tester, goal, Findings(found, precision)))
    run.forecast(lambda: Forecast([]))

    if objective:
        cells = [cell for cell in cells if objective.span(cell)[0] < cutoff(found)]
    complete = _accounts_for(found, count)
    cells = [] if complete else cells
    _report(run, problem, request, found, cells, count, radius if radius < bound else None)
    errors = [disk.radius if complete else _reach(disk, reaches) for disk in found]
    values = np.array([disk.centre for disk in found], dtype=complex)
    stray = max((min(map(cell.farthest, values.tolist())) for cell in cells), default=0.0)
    return Spectrum(
        values, np.array(errors), chart=_merged(charts), stray=stray, bounded=radius >= bound
    )


def _accounts_for(disks: Sequence[Enclosure], count: int | None) -> bool:
    """Whether there are as many disjoint disks as eigenvalues, so that no other can exist."""
    return len(disks) == count and all(
        abs(a.centre - b.centre) >= (a.radius + b.radius) * (1 - 1e-9)
        for a, b in itertools.combinations(disks, 2)
    )


def _reach(disk: Enclosure, rings: Sequence[tuple[Ring, float]]) -> float:
    """How far from a disk's centre the searches left cells uncleared."""
    near = (p for ring, p in rings if ring_distance(disk.centre, ring.inner, ring.outer) <= p)
    return max([disk.radius, *near])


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
        if run.backend.capabilities.noisy:
            raise too_noisy(run)
        raise RunError(
            "No eigenvalue could be enclosed within the limits on tests and their depth: the "
            "problem is too badly conditioned. Ask for less precision, or give it as matrices."
        )
    if cells:
        box = Cell.around(cells)
        ranges = "Re λ from {:.4g} to {:.4g}, Im λ from {:.4g} to {:.4g}".format(*box.re, *box.im)
        run.warn(f"The tests ran out, and eigenvalues may be missing among {ranges}.")
    if limit is not None and len(found) != count:
        why = "" if request.radius else f", as {problem.leading} is singular or nearly so"
        run.warn(f"Eigenvalues outside the radius {limit:.4g} were not searched for{why}.")


def _merged(charts: Sequence[Chart]) -> Chart | None:
    if not charts:
        return None
    centres, radii, kept = (np.concatenate([each[k] for each in charts]) for k in range(3))
    region = max((each.region for each in charts), key=lambda cell: cell.radius)
    return charts[-1]._replace(centres=centres, radii=radii, kept=kept, region=region)
