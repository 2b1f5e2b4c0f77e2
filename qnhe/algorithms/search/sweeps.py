"""The paper's searches, which sweep nets of tests spaced by a promised condition number.

A test at threshold t says yes if an eigenvalue lies within t/2, and a yes puts one within the
distance r at which the promise allows σ_min = t. Every loop here is derived from those two facts.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qnhe.algorithms.search.conditioning import Conditioning
from qnhe.algorithms.search.counting import require_possible_counts
from qnhe.algorithms.search.enclosures import Enclosure
from qnhe.algorithms.search.goal import Goal
from qnhe.algorithms.search.searches import Findings
from qnhe.estimation.geometry import Cell
from qnhe.estimation.thresholds.tester import Tester

_BATCH = 32
_LARGEST_NET = 4_000_000


class _OutOfReach(Exception):
    """The next tests would be too many or too deep."""


def sweep_any(tester: Tester, goal: Goal) -> Findings:
    """Halve a disk that holds an eigenvalue (Algorithms 1 and 2, or 7 and 8 on the real axis)."""
    region, promise = tester.family.region, _promise(goal)
    disk = Enclosure(region.centre, region.radius, region.radius, math.nan, promised=True)
    try:
        while disk.radius > goal.precision:
            radius = max(disk.radius / 2, goal.precision)
            threshold = promise.least_sigma(radius)
            centre = _first_yes(tester, _net(disk, region, threshold / 2), threshold)
            if centre is None:
                require_possible_counts(tester)
                return Findings([], goal.precision)
            disk = disk._replace(centre=centre, radius=radius, backward_error=threshold)
    except _OutOfReach:
        return Findings([disk], disk.radius, finished=False)
    require_possible_counts(tester)
    return Findings([disk], disk.radius or goal.precision)


def sweep_score(tester: Tester, goal: Goal, *, first: bool = False) -> Findings:
    """Raise the least score curve by curve, and lower the greatest at each yes.

    These are Algorithms 3 to 6, 9, 10, 12 and 13. With ``first`` it is Algorithm 11, which stops at
    the first yes and keeps each outer disk clear of half the margin.
    """
    assert goal.objective is not None
    region, promise = tester.family.region, _promise(goal)
    least, most = goal.objective.span(region)
    least = max(least, goal.margin) if goal.margin else least
    found: list[Enclosure] = []
    finished = True
    try:
        while least <= most and not (found and (first or found[0].radius <= goal.precision)):
            if first:
                radius = least - goal.margin / 2
            else:
                radius = min((most - least) / 2, least if goal.margin else math.inf)
                radius = max(radius, goal.precision)
            threshold = promise.least_sigma(radius)
            if 4 * region.radius > _LARGEST_NET * threshold:
                raise _OutOfReach
            net = goal.objective.contour(least, threshold / 2, region)
            if (centre := _first_yes(tester, net, threshold)) is None:
                least += threshold / 4
            else:
                found = [Enclosure(centre, radius, threshold, math.nan, promised=True)]
                most = min(most, least + radius)
    except _OutOfReach:
        finished = False
    require_possible_counts(tester)
    if not found:
        return Findings(
            [], goal.precision if finished else math.inf, (least, math.inf), [], finished
        )
    if (nearest := goal.score(found[0].centre) - found[0].radius) < goal.margin and goal.margin:
        least = nearest  # The yes may have come from within the margin.
    return Findings(found, found[0].radius, (min(least, most), most), [], finished)


def _promise(goal: Goal) -> Conditioning:
    assert goal.promise is not None
    return goal.promise


def _net(disk: Enclosure, region: Cell, inner: float) -> list[complex]:
    """Centres whose disks of radius ``inner`` cover ``disk``, from the middle outwards."""
    flat = region.half.imag == 0
    spacing = inner * (2 if flat else math.sqrt(2))
    count = math.ceil(disk.radius / spacing)
    if (2 * count + 1) ** (1 if flat else 2) > _LARGEST_NET:
        raise _OutOfReach
    steps = spacing * np.arange(-count, count + 1)
    offsets = steps + 0j if flat else np.add.outer(steps, 1j * steps).ravel()
    offsets = offsets[abs(offsets) <= disk.radius + inner]
    return list((disk.centre + offsets[np.argsort(abs(offsets), kind="stable")]).tolist())


def _first_yes(tester: Tester, net: Sequence[complex], threshold: float) -> complex | None:
    """The first centre that says yes, passing over those too far from any possible eigenvalue."""
    family = tester.family
    cells = (Cell(centre, threshold / 2 * (1 + 1j)) for centre in net)
    centres = [cell.centre for cell in cells if family.region.meets(cell) and family.may_hold(cell)]
    for first in range(0, len(centres), _BATCH):
        batch = centres[first : first + _BATCH]
        if sum(tester.price(tester.stopping(centre, threshold)) for centre in batch) > tester.left:
            raise _OutOfReach
        for centre, yes in zip(batch, tester.decide(batch, threshold), strict=True):
            if yes:
                return centre
    return None
