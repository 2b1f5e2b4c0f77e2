"""Preparing an eigenvector (Section VI), with the singular-value gap measured, not promised.

Let λ lie within r of z, and let all but the lowest singular values of A − z exceed g. Then
‖(A − z)·v‖ ≤ r for the eigenvector v, so its weight outside the lowest singular vector is at most
(r/g)². A filter keeps that singular vector of the start state. A left eigenvector is a right one
of (A − z)†, which has the same singular values.

Only the mixed state can count singular values. So g is measured from that even if the search and
the filter use a trial state, unless the operator is too large, where g is a promise.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit

from qnhe.algorithms.search import problem
from qnhe.algorithms.search.counting import Kernel, kernel
from qnhe.algorithms.search.eigenvalues import describe, find_one, objective_of, pose
from qnhe.algorithms.search.goal import Goal
from qnhe.algorithms.search.results import EigenvectorResult
from qnhe.algorithms.search.searches import Findings
from qnhe.circuits.encodings import operands
from qnhe.circuits.encodings.algebra import adjoint
from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.gates.amplification import amplify
from qnhe.circuits.states.postselected import PostselectedState
from qnhe.circuits.states.start import Start, circuit_of
from qnhe.circuits.transforms.eigenvectors import PEAK, eigenvector_filter
from qnhe.estimation.geometry import Cell
from qnhe.estimation.observables.expectations import Observables
from qnhe.estimation.run import Run
from qnhe.estimation.thresholds.family import ShiftedFamily
from qnhe.estimation.thresholds.tester import Tester
from qnhe.operators.types import Interval, SquareOperator
from qnhe.polynomials.windows import filter_degree, filter_height

SIDES = ("right", "left")

_ROUNDS = 5
_LARGEST_COUNTED = 1024
_SPLITTING = 2e-4  # Eigenvalues closer than this share of α pass for one.
_ANGLE, _LEAK, _FAILURE = 0.8, 0.1, 0.1  # Shares of the infidelity.


def prepare_eigenvector(
    run: Run,
    operator: operands.Operand,
    *,
    near: complex | None = None,
    rightmost: bool = False,
    leftmost: bool = False,
    side: str = "right",
    re: Interval | None = None,
    im: Interval | None = None,
    infidelity: float = 1e-4,
    observables: Sequence[SquareOperator] = (),
    observable_precision: float = 0.01,
    **options: Any,
) -> EigenvectorResult:
    """Find an eigenvalue finely enough, build its eigenvector's circuit, and measure on it."""
    settings, wanted = problem.Settings(**options), Observables(observables)
    run.declare(*wanted.classical_inputs)
    spread = max(wanted.spreads, default=0)
    if spread:
        infidelity = min(infidelity, (observable_precision / (2 * spread)) ** 2)
    angle = math.sqrt(_ANGLE * infidelity)
    tried = settings.overlap is not None
    counted = tried and operator.dimension <= _LARGEST_COUNTED
    risk = run.budget.take(among=1 + bool(observables) + counted)
    promised_gap = 0.0
    if tried and not counted:
        alpha = run.encode_shifts(operator).base.alpha
        promised_gap = settings.precision or problem.default_precision(alpha)
        settings = dataclasses.replace(settings, precision=0.9 * angle * promised_gap)
        run.assume(f"A − λ has only one singular value below the precision, {promised_gap:g}")
    further = math.inf if promised_gap else angle
    objective = objective_of(near, rightmost, leftmost)
    tester, goal = pose(run, operator, settings, objective, re, im, risk, angle=further)
    if promised_gap:
        findings = find_one(tester, goal, settings)
        found = Kernel(1, promised_gap)
    else:
        counter = Tester(run, tester.family, goal.precision, risk=risk) if counted else tester
        findings, found = _isolate(tester, counter, goal, settings, angle)
    fields = describe(tester, goal, findings) | {"side": side}
    if not findings.enclosures or findings.enclosures[0].radius >= found.gap / 2:
        run.warn("No circuit was built: the eigenvalue could not be told from its neighbours.")
        return run.result(EigenvectorResult, **fields)

    assert isinstance(tester.family, ShiftedFamily)
    disk = findings.enclosures[0]
    shifted = tester.family.shifts.at(disk.centre)
    if side == "left":
        shifted = adjoint(shifted)
    angle = (
        (disk.radius + shifted.error) / found.gap if found.multiplicity < shifted.dimension else 0
    )
    reached = angle**2 + (_LEAK + _FAILURE) * infidelity
    if reached > infidelity * (1 + 1e-9):
        run.warn(f"The infidelity {infidelity:.2g} is out of reach, as {problem.obstacle(tester)}.")
    if found.multiplicity > 1:
        kept = "the start state's part in their span" if tried else "an even mixture of them"
        run.assume(
            f"the {found.multiplicity} singular values below {5 * disk.radius:.1g} belong to one "
            f"eigenvalue with as many eigenvectors, and the state is {kept}"
        )
    weight = found.multiplicity / shifted.dimension
    if tried:  # The kept singular vectors lie within the angle of the eigenvector.
        turn = math.acos(math.sqrt(tester.overlap)) + math.asin(min(angle, 1.0))
        if turn >= math.pi / 2:
            run.warn("No circuit was built: the overlap is too small for the error reached.")
            return run.result(EigenvectorResult, **fields)
        weight = math.cos(turn) ** 2
    state = _filtered(shifted, tester.start, weight, found, disk.radius, infidelity)
    measured = wanted.measure(run, state, observable_precision / 2, risk)
    biases = [spread * math.sqrt(reached) for spread in wanted.spreads]
    errors = [each.error + bias for each, bias in zip(measured, biases, strict=True)]
    if max(errors, default=0) > observable_precision * (1 + 1e-6):
        run.warn(f"An expectation misses the precision {observable_precision:g}.")
    return run.result(
        EigenvectorResult,
        **fields,
        circuit=_amplified(state, infidelity),
        infidelity=reached,
        multiplicity=found.multiplicity,
        singular_gap=found.gap,
        expectations=tuple(each.value for each in measured),
        expectation_errors=tuple(errors),
    )


def _isolate(
    tester: Tester, counter: Tester, goal: Goal, settings: problem.Settings, angle: float
) -> tuple[Findings, Kernel]:
    """Search ever more finely, until the error is at most ``angle`` times the measured gap."""
    findings, found = find_one(tester, goal, settings), Kernel(1, 0.0)
    for remaining in reversed(range(_ROUNDS)):
        if not findings.enclosures:
            break
        disk = findings.enclosures[0]
        found = kernel(counter, disk.centre, disk.radius)
        needed = angle * found.gap or disk.radius / 8
        if found.multiplicity > 1:
            needed = min(needed, _SPLITTING * tester.family.alpha(disk.centre))
        if disk.radius <= needed or findings.error > goal.precision * (1 + 1e-6) or not remaining:
            break
        goal = dataclasses.replace(goal, precision=max(0.9 * needed, disk.radius / 30))
        if goal.objective is None:  # Any eigenvalue would do, but not another in each round.
            square = Cell(disk.centre, disk.radius * (1 + 1j))
            goal = dataclasses.replace(goal, region=square)
        finer = find_one(tester, goal, settings)
        if not finer.enclosures or finer.error >= findings.error:
            break
        findings = finer
    return findings, found


def _filtered(
    shifted: BlockEncoding,
    start: Start,
    weight: float,
    found: Kernel,
    radius: float,
    infidelity: float,
) -> PostselectedState:
    """The filter on a start state that has ``weight`` on the singular vectors to be kept.

    What passes has at most its share of the infidelity elsewhere.
    """
    system = shifted.num_system_qubits
    allowed = math.sqrt(_LEAK * infidelity * weight / found.multiplicity)
    edge = found.gap / shifted.alpha
    # The filter has fallen from its peak at the lowest singular value, which is below ``radius``.
    leak = allowed / 2
    while (passed := filter_height(radius / shifted.alpha, edge, leak)) * allowed < leak:
        leak /= 2
    keep = eigenvector_filter(shifted, found.gap, leak)
    degree = filter_degree(edge, leak)
    return PostselectedState(
        circuit_of(*start.before(keep.gate)),
        system=tuple(range(system)),
        flags=keep.flags,
        queries=degree,
        degree=degree,
        success=weight * (PEAK * passed) ** 2,
    )


def _amplified(state: PostselectedState, infidelity: float) -> QuantumCircuit:
    failure = _FAILURE * infidelity
    gate = amplify(state.circuit, state.flags, probability=state.success, failure=failure)
    circuit = QuantumCircuit(gate.num_qubits, name="eigenvector")
    circuit.append(gate, circuit.qubits)
    return circuit
