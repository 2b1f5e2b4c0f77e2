"""Telling a Lindbladian's slow modes from its steady states and its undamped oscillations.

The first search passes over a strip along the imaginary axis, as wide as the precision. Whatever it
has not cleared in that strip is searched again, down to rates of a millionth of α.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from qnhe.algorithms.search.counting import heights
from qnhe.algorithms.search.goal import Goal
from qnhe.algorithms.search.searches import Findings, find_score
from qnhe.estimation.controls import impossible_counts
from qnhe.estimation.geometry import Cell
from qnhe.estimation.thresholds.tester import SHARE, Reading, Tester

_SLOWEST = 2.5e-7  # The narrowest margin, as a share of α.
_RELATIVE = 0.05  # The error of a slow rate, as a share of it.
_NARROWING = 16
_COUNTS = 600
_FINE_COUNTS = 10_000


class SteadyStates(NamedTuple):
    """The modes that no test can tell from λ = 0.

    Attributes:
        number: Their number.
        width: The rate below which a slow mode would pass for one of them.
        radius: A distance from 0 within which no other mode lies.
    """

    number: int
    width: float
    radius: float


def steady_states(tester: Tester, precision: float) -> SteadyStates:
    """Count the singular values of L at zero, in ever narrower windows until only one is left.

    A mode of eigenvalue λ ≠ 0 is removed by the projection onto the steady states. That is a
    channel on N levels, of norm at most √N, so |λ| ≥ σ/√N for the next singular value σ.
    """
    family = tester.family
    root = family.encoding.dimension**0.25
    narrowest = family.alpha(0) * tester.deepest.inverse(SHARE) * 1.15
    width = 3 * root * precision
    readings: list[Reading] = []
    while True:
        last = width <= narrowest
        height = readings[-1].height if readings else 1.0
        counts = (_FINE_COUNTS if last else _COUNTS) * height
        latest = heights(tester, 0j, [max(width, narrowest)], counts)
        readings += latest
        if not latest or last or latest[0].height < 1.35:
            break
        # The last two windows are close, so that only a mode at the limit tells them apart.
        width = max(width / _NARROWING, 2 * narrowest) if width > 2 * narrowest else narrowest
    if not readings:
        return SteadyStates(1, precision, 0.0)
    if readings[0].ceiling < 0.5 * readings[0].window.at(family.encoding.error / family.alpha(0)):
        reason = "every Lindbladian has a steady state, and they show none"
        raise impossible_counts(tester.run.backend.name, reason)
    # Several slow modes may add up to the height of one steady state, but not in two windows.
    count = max(1, round(readings[-1].height))
    if any(abs(each.height - count) > 0.3 for each in readings[-2:]) or (
        abs(readings[-1].height - count) > 0.1
    ):
        count = 1
    error = family.encoding.error
    next_value = max(
        each.alpha * each.window.inverse(each.ceiling - count * each.window.at(error / each.alpha))
        for each in readings
    )
    width = readings[-1].alpha * readings[-1].window.inverse(0.9)
    return SteadyStates(count, width, max(0.0, next_value - error) / root)


def with_slow_modes(tester: Tester, goal: Goal, first: Findings) -> tuple[Goal, Findings, bool]:
    """Search the strip that ``first`` has passed over.

    Returns:
        The goal, with the margin that now holds; the findings; and whether a mode other than the
        steady states may still lie within that margin.
    """
    alpha = tester.family.alpha(0)
    margin = _SLOWEST * alpha
    if goal.balancer is None:
        margin = max(margin, 4 * alpha * tester.deepest.inverse(SHARE))
    strip = _within_margin(goal, first.uncleared)
    if margin >= goal.margin or not first.finished:
        return goal, first, bool(strip) and first.finished
    finer = replace(goal, margin=margin, relative=_RELATIVE)
    if not strip:
        return finer, first, False
    second = find_score(tester, finer, strip)
    assert first.bracket is not None
    assert second.bracket is not None
    lower = second.bracket[0]
    if second.enclosures and second.bracket[1] <= first.bracket[1]:
        second = replace(second, bracket=(min(lower, first.bracket[0]), second.bracket[1]))
        error = goal.score(second.enclosures[0].centre) - min(lower, first.bracket[0])
        second = replace(second, error=max(second.error, error))
        return finer, second, bool(_within_margin(finer, second.uncleared))
    if second.finished and lower >= first.bracket[0]:
        return finer, first, bool(_within_margin(finer, second.uncleared))
    if second.finished and first.enclosures:
        error = max(first.error, goal.score(first.enclosures[0].centre) - lower)
        first = replace(first, bracket=(lower, first.bracket[1]), error=error)
        return finer, first, bool(_within_margin(finer, second.uncleared))
    return goal, first, True


def _within_margin(goal: Goal, cells: list[Cell]) -> list[Cell]:
    """Those of ``cells`` in which the goal may have passed over a mode that is not steady."""
    assert goal.objective is not None
    span = goal.objective.span
    return [cell for cell in cells if span(cell)[0] < goal.margin and cell.farthest(0) > goal.hole]
