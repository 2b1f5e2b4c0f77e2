"""How many eigenvalues each entry of a list stands for.

Let M(c) have k singular values of at most s, and let σ_min exceed s all along a circle around c.
A change of norm s gives c an eigenspace of dimension k, and carries no eigenvalue across the
circle. So the circle holds k eigenvalues or more. A Jordan block shows only one small singular
value, until balancing has shrunk its couplings.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from qnhe.algorithms.search.enclosures import Enclosure, circle
from qnhe.algorithms.search.goal import Goal
from qnhe.estimation.geometry import Cell
from qnhe.estimation.thresholds.tester import Tester

_COUNTS = 600
_LEVELS = 0.3, 0.05, 0.008  # The s that are tried, as shares of the most that σ_min can reach.


class Entry(NamedTuple):
    """An eigenvalue in a list, with the tester and the goal of the search that found it."""

    disk: Enclosure
    tester: Tester
    goal: Goal


def count_multiplicities(entries: Sequence[Entry], total: int | None) -> list[int]:
    """For each entry, a lower bound on the number of eigenvalues that are nearest to it.

    Args:
        entries: The list.
        total: The number of all eigenvalues, if the list is known to stand for them all. Bounds
            that add up to it are exact.
    """
    if len(entries) == 1 and total:
        return [total]
    found = [1] * len(entries)
    centres = [entry.disk.centre for entry in entries]
    for balanced in (False, True):
        for k, (disk, tester, goal) in enumerate(entries):
            if total is not None and sum(found) >= total:
                return found
            if (
                tester.run.noise.limits_depth
                or tester.overlap != 1 / tester.family.encoding.dimension
            ):
                continue  # Only the mixed start gives every singular vector one weight.
            others = [abs(disk.centre - z) / 2 for z in centres[:k] + centres[k + 1 :]]
            radius = min([tester.family.region.radius, *others])
            if goal.region and total is None:
                radius = min(radius, max(goal.region.depth(disk.centre), disk.radius))
            if not radius:
                continue
            if not (balanced or disk.balanced):
                found[k] = _count(tester, disk.centre, radius)
            elif balanced and goal.balancer and _is_worth_balancing(goal, total):
                square = Cell(disk.centre, radius * (1 + 1j) / math.sqrt(2))
                with tester.using(goal.balancer.patch(square, radius, mirrored=False)):
                    found[k] = max(found[k], _count(tester, disk.centre, radius))
    return found


def _is_worth_balancing(goal: Goal, total: int | None) -> bool:
    assert goal.balancer is not None
    return goal.balancer.used or (total is not None and not goal.balancer.reluctant)


def _count(tester: Tester, centre: complex, radius: float) -> int:
    """The number of eigenvalues that the tests prove within a disk that holds at least one."""
    reach = tester.family.lipschitz(centre, radius) * radius
    for share in _LEVELS:
        level = share * reach
        window = tester.stopping(centre, level)
        if 30 * tester.price(window) > tester.left:
            break
        (reading,) = tester.measure([centre], [window], counts=_COUNTS, amplified=False)
        if reading.height > 2.5:
            counts = 4 * _COUNTS * reading.height
            (reading,) = tester.measure([centre], [window], counts=counts, amplified=False)
        # All singular values beyond the level together add at most this to the height.
        count = math.ceil(reading.floor - window.leak**2 / tester.overlap)
        if count <= 1:
            break
        if circle(tester, centre, radius, reading._replace(upper=level), 2.5 * level):
            return count
    return 1
