"""One eigenvalue, or all of them."""

from __future__ import annotations

import math
from typing import Any

from qnhe.algorithms.search import problem
from qnhe.algorithms.search.goal import WINDOW_EDGE, Goal, window_within
from qnhe.algorithms.search.multiplicities import Entry, count_multiplicities
from qnhe.algorithms.search.objectives import Leftmost, NearPoint, Objective, Rightmost
from qnhe.algorithms.search.outlooks import usual_gap
from qnhe.algorithms.search.problem import Settings
from qnhe.algorithms.search.pursuit import pursuing_first
from qnhe.algorithms.search.results import EigenvalueResult
from qnhe.algorithms.search.searches import Findings, find_all, find_any, find_best
from qnhe.algorithms.search.survey import questions as survey
from qnhe.algorithms.search.sweeps import sweep_any, sweep_score
from qnhe.circuits.encodings.operands import Operand
from qnhe.estimation.run import Run
from qnhe.estimation.thresholds.tester import Tester
from qnhe.operators.types import Interval


def estimate_eigenvalue(
    run: Run,
    operator: Operand,
    *,
    near: complex | None = None,
    rightmost: bool = False,
    leftmost: bool = False,
    all: bool = False,
    re: Interval | None = None,
    im: Interval | None = None,
    **options: Any,
) -> EigenvalueResult:
    """Any eigenvalue, the nearest, the outermost, or a list of all, perhaps within a region."""
    settings = Settings(**options)
    objective = objective_of(near, rightmost, leftmost)
    if survey.takes_survey(run, operator, settings):
        fields = survey.eigenvalues(run, operator, settings, objective, (re, im), all)
        return run.result(EigenvalueResult, **fields)
    operator = problem.balanced_operator(run, operator, settings)
    tester, goal = pose(run, operator, settings, objective, re, im, single=not all)
    sought = problem.attainable(tester, goal)
    findings = find_all(tester, sought) if all else find_one(tester, sought, settings)
    counted: list[int] = []
    if all:
        entries = [Entry(disk, tester, goal) for disk in findings.enclosures]
        counted = count_multiplicities(entries, None if goal.region else tester.family.count)
    fields = describe(tester, goal, findings, several=all)
    return run.result(EigenvalueResult, multiplicities=tuple(counted), **fields)


def objective_of(near: complex | None, rightmost: bool, leftmost: bool) -> Objective | None:
    """The score of the eigenvalue that was asked for, or None if any will do."""
    if near is not None:
        return NearPoint(near)
    return Rightmost() if rightmost else Leftmost() if leftmost else None


def pose(
    run: Run,
    operator: Operand,
    settings: Settings,
    objective: Objective | None,
    re: Interval | None,
    im: Interval | None,
    risk: float | None = None,
    *,
    single: bool = True,
    angle: float = math.inf,
) -> tuple[Tester, Goal]:
    """The tester and the goal for a request, which may go on to ``angle`` times the gap."""
    family = problem.shifted_family(run, operator, settings)
    precision = settings.precision or problem.default_precision(family.shifts.base.alpha)
    cell = window_within(family.region, precision, re, im)
    near = objective.point if isinstance(objective, NearPoint) else 0j
    goal = problem.equipped(Goal(precision, objective, cell), run, operator, settings)
    count = 1 if single else family.encoding.dimension
    refined = angle * usual_gap(family.encoding.dimension) * family.shifts.base.alpha
    tester = problem.open_tester(
        run, family, settings, goal, risk, near, single=single, count=count, refined=refined
    )
    return tester, goal


def find_one(tester: Tester, goal: Goal, settings: Settings) -> Findings:
    """The best eigenvalue if the goal has an objective, and otherwise any."""
    if goal.objective is None:
        return pursuing_first(tester, goal, sweep_any if settings.sweeps else find_any)
    if not settings.sweeps:
        return pursuing_first(tester, goal, find_best)
    tester.run.assume("any eigenvalue that scores within twice the error of the best will do")
    return sweep_score(tester, goal)


def describe(
    tester: Tester, goal: Goal, findings: Findings, several: bool = False
) -> dict[str, Any]:
    """The fields of an :class:`EigenvalueResult`, with its assumptions and warnings recorded."""
    run, values = tester.run, [disk.centre for disk in findings.enclosures]
    if not values and findings.finished and not goal.region:
        raise problem.broken_promise()
    if not values and findings.finished and not several:
        run.warn("No eigenvalue lies in the region.")
    if goal.region:
        run.assume(WINDOW_EDGE)
    bracket = findings.bracket
    known = f"The error reached is {findings.error:.3g}." if values else "None could be enclosed."
    if bracket and math.isfinite(bracket[1]):
        if isinstance(goal.objective, Rightmost):
            bracket, what = (-bracket[1], -bracket[0]), "The greatest real part"
        elif isinstance(goal.objective, Leftmost):
            what = "The least real part"
        else:
            bracket, what = (max(0.0, bracket[0]), bracket[1]), "The least distance"
        known += f" {what} lies between {bracket[0]:.4g} and {bracket[1]:.4g}."
    else:
        bracket = None
    problem.warn_if_short(tester, goal, findings, known)
    if values and any(tie != values[0].conjugate() for tie in findings.ties):
        run.assume("the answer, not one of its ties, is the best: finer estimates ranked them")
    return problem.evidence(tester, goal, findings) | {
        "value": values if several else next(iter(values), None),
        "score_interval": bracket,
        "ties": tuple(findings.ties),
    }
