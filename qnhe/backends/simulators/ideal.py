"""The ideal simulator: folded where the circuit has structure, and gate by gate on Aer if not."""

from __future__ import annotations

import contextlib
import copy
import functools
import math
import time
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from qnhe.arrays import RealArray
from qnhe.backends.protocol import Capabilities, Counts, checked_batch
from qnhe.backends.seeds import Seeds
from qnhe.backends.simulators.folding.blocks import Values
from qnhe.backends.simulators.folding.choice import Route, routes, unfolded_route
from qnhe.backends.simulators.folding.circuit import folded_distribution
from qnhe.backends.simulators.folding.markers import MarkedTest, marked_test
from qnhe.backends.simulators.folding.state import NotFoldable
from qnhe.backends.simulators.gate_level import require_memory, run_gate_by_gate
from qnhe.backends.simulators.progress import Listener, Meter
from qnhe.circuits.experiments import Bound, Experiment, bind, template_of
from qnhe.compilation.unrolling import unrolled
from qnhe.errors import InputError

_GRID = 2.0**44
_SHARE_SECONDS = 0.05
_NOTICED_SECONDS = 2.0
_MOST_SECONDS = 7200.0
_REMEDY = (
    "Give a trial state as start with its overlap, which is simulated on vectors. "
    "Otherwise use a smaller operator or less precision, or a dry run for costs."
)


class _Job(NamedTuple):
    experiment: Experiment
    shots: int
    seed: int
    route: Route


class AerBackend:
    """Samples circuits without noise.

    Args:
        seed: Reproduces every count. Each circuit draws from a stream of its own.
        gate_level: Turns folding off.
        executor: Shares large batches out among workers, with the same counts.
        options: Passed to ``AerSimulator``, such as ``method``, ``device`` or
            ``max_parallel_threads``. A ``method`` or ``device`` turns folding off.

    Attributes:
        on_progress: Hears how far a batch has come, if it takes more than a moment.
    """

    on_progress: Listener | None = None
    name = "aer"
    capabilities = Capabilities()

    def __init__(
        self,
        *,
        seed: int | None = None,
        gate_level: bool = False,
        executor: Executor | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self._seeds = Seeds(seed)
        self._executor = executor
        self._options = dict(options or {})
        self._fold = not gate_level and not {"method", "device"}.intersection(self._options)

    def sample(
        self, circuits: Sequence[Experiment], shots: int | Sequence[int] = 1024
    ) -> list[Counts]:
        """Run each circuit for ``shots``, one number for all or one each."""
        batch = checked_batch(circuits, shots)
        seeds = self._seeds.take(len(batch))
        tests = _Tests()
        chosen = self._routes(batch, tests)
        seconds = sum(route.seconds for route in chosen)
        _require_patience(seconds)
        jobs = [
            _Job(*pair, seed, route) for pair, seed, route in zip(batch, seeds, chosen, strict=True)
        ]
        run = functools.partial(_run, options=self._options)
        if self._executor is None:
            listener = self.on_progress if seconds > _NOTICED_SECONDS else None
            return run(jobs, tests=tests, meter=Meter(listener, seconds))
        # Work here for a moment, to learn how many circuits are worth sending to a worker.
        counts: list[Counts] = []
        deadline = time.perf_counter() + _SHARE_SECONDS
        while len(counts) < len(jobs) and time.perf_counter() < deadline:
            counts += run([jobs[len(counts)]])
        size = max(1, len(counts))
        shares = [jobs[first : first + size] for first in range(len(counts), len(jobs), size)]
        if len(shares) < 2:
            return counts + run(jobs[len(counts) :])
        return counts + [each for share in self._executor.map(run, shares) for each in share]

    def require_quick(self, tasks: Sequence[tuple[Experiment, int, int]]) -> None:
        """Refuse work that would take hours, given as circuits with their shots and copies."""
        chosen = self._routes([(circuit, shots) for circuit, shots, _ in tasks], _Tests())
        _require_patience(
            sum(route.seconds * task[2] for route, task in zip(chosen, tasks, strict=True))
        )

    def _routes(self, batch: Sequence[tuple[Experiment, int]], tests: _Tests) -> list[Route]:
        """The route of each circuit, and its time less what earlier ones leave for it."""
        if "method" in self._options:
            return [Route("gates", 0.0)] * len(batch)
        chosen: dict[int, Route] = {}
        spent: dict[Hashable, float] = {}
        for position, (experiment, _) in enumerate(batch):
            test = tests.of(experiment) if self._fold else None
            work = test.work(_values(experiment)) if test else None
            if work is not None and work.seconds < math.inf:
                before = spent.get(work.key, 0.0)
                spent[work.key] = max(before, work.seconds)
                chosen[position] = Route("marker", spent[work.key] - before)
        others = [position for position in range(len(batch)) if position not in chosen]
        circuits = [template_of(batch[position][0]) for position in others]
        amounts = [batch[position][1] for position in others]
        chosen.update(zip(others, routes(circuits, amounts, self._fold), strict=True))
        for position in others:
            if chosen[position].engine == "gates" and chosen[position].seconds > _MOST_SECONDS:
                _require_room(template_of(batch[position][0]), self._options)
        return [chosen[position] for position in range(len(batch))]

    def skip(self, count: int) -> None:
        """Pass over the random streams of ``count`` circuits, whose counts are known already."""
        self._seeds.take(count)

    def fidelity(self, circuit: Experiment) -> float:
        """Always 1."""
        return 1.0

    def spawn(self, key: int) -> AerBackend:
        """The same backend with a random stream of its own, working in one process."""
        child = copy.copy(self)
        child._seeds = self._seeds.spawn(key)
        child._executor = None
        child.on_progress = None
        return child


class _Tests:
    """The marked tests of one batch, so that each template is read once."""

    def __init__(self) -> None:
        self._read: dict[int, MarkedTest | None] = {}

    def of(self, experiment: Experiment) -> MarkedTest | None:
        """The experiment's template as a marked test, if it is one."""
        template = template_of(experiment)
        if id(template) not in self._read:
            self._read[id(template)] = marked_test(template)
        return self._read[id(template)]


def _values(experiment: Experiment) -> Values:
    return experiment.values if isinstance(experiment, Bound) else {}


def _require_patience(seconds: float) -> None:
    if seconds > _MOST_SECONDS:
        hours = seconds / 3600
        span = f"about {hours:,.0f}" if hours < 1e4 else "more than 10,000"
        raise InputError(f"The simulation would take {span} hours. {_REMEDY}")


def _require_room(circuit: QuantumCircuit, options: Mapping[str, Any]) -> None:
    active = {qubit for step in circuit.data for qubit in step.qubits}
    require_memory(len(active), options.get("method", "automatic"))


def _run(
    jobs: Sequence[_Job],
    options: Mapping[str, Any],
    tests: _Tests | None = None,
    meter: Meter | None = None,
) -> list[Counts]:
    """Run jobs in order, except that quick marked tests of one template are folded together."""
    tests = tests or _Tests()
    meter = meter or Meter(None, 0.0)
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for position, job in enumerate(jobs):
        quick = job.route.engine == "marker" and job.route.seconds < _SHARE_SECONDS
        groups[tests.of(job.experiment) if quick else position].append(position)
    counts: dict[int, Counts] = {}
    for positions in groups.values():
        group = [jobs[position] for position in positions]
        with meter.piece(sum(job.route.seconds for job in group)):
            counts.update(zip(positions, _sample_group(group, tests, options), strict=True))
    return [counts[position] for position in range(len(jobs))]


def _sample_group(jobs: Sequence[_Job], tests: _Tests, options: Mapping[str, Any]) -> list[Counts]:
    test = tests.of(jobs[0].experiment) if jobs[0].route.engine == "marker" else None
    if test is not None:
        with contextlib.suppress(NotFoldable):
            chances = test.chances([_values(job.experiment) for job in jobs])
            layout = _layout(template_of(jobs[0].experiment), test.places)
            return [_draw(row, layout, job) for row, job in zip(chances, jobs, strict=True)]
    return [_sample(job, options) for job in jobs]


def _sample(job: _Job, options: Mapping[str, Any]) -> Counts:
    circuit = bind(job.experiment)
    route = job.route
    if route.engine in ("fold", "marker"):
        with contextlib.suppress(NotFoldable):
            weights, places = folded_distribution(circuit)
            return _draw(weights, _layout(circuit, places), job)
        route = unfolded_route(circuit, job.shots)
    if route.engine == "mps":
        options = {**options, "method": "matrix_product_state"}
    _require_room(circuit, options)
    _require_patience(route.seconds)
    return run_gate_by_gate(unrolled(circuit), job.shots, job.seed, options)


def _draw(weights: RealArray, layout: tuple[int | str, ...], job: _Job) -> Counts:
    # Rounding errors depend on which folds were cached. Snapping to a grid hides them from the
    # generator, which treats probabilities of exactly 0 or 1/2 in ways of their own.
    weights = np.rint(weights * _GRID)
    possible = np.flatnonzero(weights)
    generator = np.random.Generator(np.random.PCG64(job.seed))
    drawn = generator.multinomial(job.shots, weights[possible] / weights.sum())
    return {
        _label(outcome, layout): count
        for outcome, count in zip(possible.tolist(), drawn.tolist(), strict=True)
        if count
    }


def _layout(circuit: QuantumCircuit, places: Mapping[int, int]) -> tuple[int | str, ...]:
    """Each character of a key: the place of its bit in the outcome, or fixed text."""
    characters: list[int | str] = [places.get(bit, "0") for bit in range(circuit.num_clbits)]
    sizes = [len(register) for register in circuit.cregs]
    if len(sizes) > 1 and sum(sizes) == len(characters):
        for boundary in np.cumsum(sizes)[-2::-1]:
            characters.insert(boundary, " ")
    return tuple(reversed(characters))


@functools.lru_cache(maxsize=1 << 16)
def _label(outcome: int, layout: tuple[int | str, ...]) -> str:
    return "".join(part if isinstance(part, str) else str(outcome >> part & 1) for part in layout)
