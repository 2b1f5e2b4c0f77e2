"""A small adaptive algorithm, whose every batch depends on the counts before it."""

from qiskit.circuit import Parameter, QuantumCircuit

from qnhe.circuits.experiments import Bound
from qnhe.estimation.intervals import all_zero
from qnhe.estimation.noise import with_own_twirls
from qnhe.estimation.result import Result
from qnhe.execution.forecast import Forecast, Task
from qnhe.execution.rounds import Round
from qnhe.solvers.session import solve

ANGLE = Parameter("angle")
PROBE = with_own_twirls(QuantumCircuit(2, 1))
PROBE.ry(ANGLE, 0)
PROBE.cx(0, 1)
PROBE.measure(1, 0)
SHOTS = 200


def _round(run, angle):
    angles = angle + run.rng.random(3) / 10
    circuits = [Bound(PROBE, {ANGLE: each}) for each in angles]
    zeros = sum(map(all_zero, (yield Round(circuits, [SHOTS] * 3)))) / (3 * SHOTS)
    return angle + zeros * run.backend.fidelity(circuits[0]) - 0.5


def _balance(run, *, start):
    task = Task(Bound(PROBE, {ANGLE: start}), SHOTS, 3)
    run.forecast(lambda: Forecast([task], [task] * 4))
    angle = run.complete(_round(run, start))
    angle = sum(run.map(_round, [each], "rounds")[0] for each in (angle, angle + 0.1)) / 2
    return run.result(Result, value=run.complete(_round(run, angle)))


def balance(start=1.0, **options):
    """Seek the angle at which a qubit reads 0 and 1 alike, in four batches of three circuits."""
    return solve("balance", Result, _balance, {"start": start}, options)
