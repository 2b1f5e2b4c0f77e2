"""Gaps: from a point or a line, of a Lindbladian, and of a Markov chain. And the PT witness."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

from qnhe.algorithms.search import problem
from qnhe.algorithms.search.counting import heights
from qnhe.algorithms.search.goal import WINDOW_EDGE, Goal, window_within
from qnhe.algorithms.search.markov import deflated, deflated_family
from qnhe.algorithms.search.objectives import NearLine, NearPoint, NearUnitCircle, Objective
from qnhe.algorithms.search.problem import Settings
from qnhe.algorithms.search.pursuit import pursuing_first
from qnhe.algorithms.search.results import GapResult, WitnessResult
from qnhe.algorithms.search.searches import Findings, find_any, find_score
from qnhe.algorithms.search.slow_modes import steady_states, with_slow_modes
from qnhe.algorithms.search.survey import questions as survey
from qnhe.algorithms.search.sweeps import sweep_score
from qnhe.circuits.encodings.operands import Operand
from qnhe.estimation.geometry import Cell
from qnhe.estimation.run import Run
from qnhe.estimation.thresholds.family import ShiftedFamily
from qnhe.estimation.thresholds.tester import Tester
from qnhe.operators.lindblad.lindbladian import Lindbladian, as_lindbladian
from qnhe.operators.types import Interval, SquareOperator

_MARKOV_PRECISION = 0.002
_BELOW_MARGIN = "{} within {:.2g} of the {}, so the gap may be below that."


def estimate_gap(
    run: Run,
    operator: Operand,
    *,
    point: complex | None = None,
    line: tuple[complex, complex] | None = None,
    markov: bool = False,
    **options: Any,
) -> GapResult:
    """The least distance from a point or line to an eigenvalue off it, or a chain's gap."""
    settings = Settings(**options)
    if markov:
        return _markov_gap(run, operator, settings)
    objective: Objective = NearPoint(point or 0j)
    if line is not None:
        objective = NearLine(line[0], (line[1] - line[0]) / abs(line[1] - line[0]))
    if survey.takes_survey(run, operator, settings):
        fields = survey.gap(run, operator, settings, objective, "line" if line else "point")
        return run.result(GapResult, **fields)
    operator = problem.balanced_operator(run, operator, settings)
    family = problem.shifted_family(run, operator, settings)
    precision = settings.precision or problem.default_precision(family.shifts.base.alpha)
    goal = problem.equipped(Goal(precision, objective, None, precision), run, operator, settings)
    reference = line[0] if line else point or 0j
    tester = problem.open_tester(run, family, settings, goal, reference=reference)
    findings = _least_score(tester, goal, settings)
    crowded = settings.overlap is None and _several_within_margin(tester, goal, findings)
    name = "line" if line else "point"
    fields = _gap(tester, goal, findings, name)
    if crowded and findings.enclosures:
        run.warn(_BELOW_MARGIN.format("More than one eigenvalue may lie", goal.margin, name))
    return run.result(GapResult, **fields)


def estimate_liouvillian_gap(
    run: Run,
    hamiltonian: SquareOperator | Lindbladian | None,
    jumps: Sequence[SquareOperator],
    *,
    risk: float | None = None,
    **options: Any,
) -> GapResult:
    """The least decay rate −Re λ of a mode that decays. ``risk`` is by default all the run's."""
    settings, operator = Settings(**options), as_lindbladian(hamiltonian, jumps).vectorized()
    if survey.takes_survey(run, operator, settings):
        fields = survey.liouvillian_gap(run, operator, settings, risk)
        return run.result(GapResult, **_relaxing(fields))
    plain = problem.shifted_family(run, operator, settings)
    left, right = plain.region.re
    # No mode grows, and the map keeps ρ Hermitian, so σ_min is the same at z and z*.
    region = Cell.spanning((min(left, 0.0), min(right, 0.0)), plain.region.im)
    family, alpha = (
        ShiftedFamily(plain.shifts, region, mirrored=True, operator=operator),
        plain.shifts.base.alpha,
    )
    scale = min(alpha, max(2 * region.half.real, alpha / 100))
    precision = settings.precision or problem.default_precision(scale)
    goal = Goal(precision, NearLine(0j, 1j), None, precision)
    goal = problem.equipped(goal, run, operator, settings)
    tester = problem.open_tester(run, family, settings, goal, risk)
    counts = settings.overlap is None and not settings.sweeps and left < 0
    steady = steady_states(tester, precision) if counts else None
    if steady is not None:
        goal = dataclasses.replace(goal, hole=steady.radius)
    findings = _least_score(tester, goal, settings)
    passed_over = False
    if steady is not None and not run.noise.limits_depth:
        goal, findings, passed_over = with_slow_modes(tester, goal, findings)
    fields = _gap(tester, goal, findings, "imaginary axis")
    if steady is not None and steady.number > 1:
        modes = f"{steady.number} modes, which may all be steady states, lie"
        run.warn(_BELOW_MARGIN.format(modes, max(goal.margin, steady.width), "imaginary axis"))
    elif passed_over:
        modes = "More than one mode, steady, undamped or very slow, may lie"
        run.warn(_BELOW_MARGIN.format(modes, goal.margin, "imaginary axis"))
    return run.result(GapResult, **_relaxing(fields))


def witness_complex_eigenvalue(
    run: Run, operator: Operand, *, epsilon: float, re: Interval | None = None, **options: Any
) -> WitnessResult:
    """True if some |Im λ| > ε, False if every |Im λ| ≤ ε/2, and either in between."""
    settings = Settings(**options)
    if re:
        run.assume(WINDOW_EDGE)
    if survey.takes_survey(run, operator, settings):
        fields = survey.witness(run, operator, settings, epsilon, re)
        return run.result(WitnessResult, epsilon=epsilon, re=re, **fields)
    operator = problem.balanced_operator(run, operator, settings)
    family = problem.shifted_family(run, operator, settings)
    precision = min(settings.precision or epsilon, epsilon)
    window = window_within(family.region, precision, re, None)
    goal = Goal(precision, NearLine(0j, 1 + 0j), window, epsilon)
    goal = problem.equipped(goal, run, operator, settings)
    tester = problem.open_tester(run, family, settings, goal, single=False)
    findings = sweep_score(tester, goal, first=True) if settings.sweeps else find_any(tester, goal)
    witness = next((disk.centre for disk in findings.enclosures), None)
    value = True if witness is not None else False if findings.finished else None
    if value is None:
        run.warn(
            f"The tests cannot decide at ε = {epsilon:g}, as {problem.obstacle(tester)}."
            + problem.remedy(tester, goal)
        )
    fields = problem.evidence(tester, goal, findings)
    return run.result(
        WitnessResult, value=value, epsilon=epsilon, re=re, eigenvalue=witness, **fields
    )


def _markov_gap(run: Run, operator: Operand, settings: Settings) -> GapResult:
    if survey.takes_survey(run, operator, settings):
        fields = survey.markov_gap(run, operator, settings)
    else:
        family = deflated_family(run, operator, settings)
        goal = Goal(settings.precision or _MARKOV_PRECISION, NearUnitCircle())
        goal = problem.equipped(goal, run, operator, settings)
        if goal.balancer is not None:
            goal.balancer.coefficients = [deflated(goal.balancer.coefficients[0])]
        tester = problem.open_tester(run, family, settings, goal)
        fields = _gap(tester, goal, _least_score(tester, goal, settings), "unit circle")
    if fields["value"] is not None:
        low, high = fields["interval"]
        fields |= {"value": min(fields["value"], 1.0), "interval": (min(low, 1.0), min(high, 1.0))}
        if low == 0 and fields["error"] <= fields["precision"] * (1 + 1e-6):
            run.warn(
                f"The chain has no gap above {high:.2g}: it is periodic, has several stationary "
                "distributions, or needs a finer precision."
            )
    return run.result(GapResult, **_relaxing(fields))


def _least_score(tester: Tester, goal: Goal, settings: Settings) -> Findings:
    search = sweep_score if settings.sweeps else find_score
    return pursuing_first(tester, problem.attainable(tester, goal), search)


def _several_within_margin(tester: Tester, goal: Goal, findings: Findings) -> bool:
    """Whether the margin was left open in several places, or has two small singular values."""
    cells = [cell for cell in findings.uncleared if goal.score(cell.centre) <= goal.margin]
    if not cells:
        return False
    box = Cell.around(cells)
    if box.radius > 4 * goal.margin:
        return True
    centre = goal.objective.point if isinstance(goal.objective, NearPoint) else box.centre
    width = 1.5 * max(goal.margin, box.radius)
    return any(each.floor > 1.1 for each in heights(tester, centre, [width], 2000))


def _gap(tester: Tester, goal: Goal, findings: Findings, reference: str) -> dict[str, Any]:
    """The fields of a :class:`GapResult`, from the search for the least score."""
    assert findings.bracket is not None
    low, high = (max(0.0, end) for end in findings.bracket)
    eigenvalue = next((disk.centre for disk in findings.enclosures), None)
    value = None if eigenvalue is None else max(0.0, goal.score(eigenvalue))
    if goal.margin:
        tester.run.assume(
            f"eigenvalues within {goal.margin:g} of the {reference} count as lying on it"
        )
    if eigenvalue is None and findings.finished:
        if not goal.margin:
            raise problem.broken_promise()
        tester.run.warn(
            f"There is no gap: every eigenvalue is within {goal.margin:g} of the {reference}."
        )
        value, low, high = 0.0, 0.0, goal.margin
    elif eigenvalue is None:
        # All that may count lies below ``high``. If nothing does, the gap is 0 by convention.
        high = min(high, goal.score(tester.family.region.centre) + tester.family.region.radius)
        value, low, findings = 0.0, 0.0, dataclasses.replace(findings, error=high)
    known = f"The gap lies between {low:.4g} and {high:.4g}."
    problem.warn_if_short(tester, goal, findings, known)
    fields = {
        "value": value,
        "interval": (low, high),
        "eigenvalue": eigenvalue,
        "margin": goal.margin,
    }
    return problem.evidence(tester, goal, findings) | fields


def _relaxing(fields: dict[str, Any]) -> dict[str, Any]:
    """Add the relaxation time, if the gap is known to be positive."""
    low, high = fields["interval"]
    if not (fields["value"] and low > 0 and math.isfinite(high)):
        return fields
    return fields | {
        "relaxation_time": 1 / fields["value"],
        "relaxation_interval": (1 / high, 1 / low),
    }
