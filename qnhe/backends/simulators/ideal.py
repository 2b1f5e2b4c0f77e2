"""The ideal simulator: folded where the circuit has structure, and gate by gate on Aer if not."""

from __future__ import annotations

import copy
import functools
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qnhe import limits
from qnhe.arrays import RealArray
from qnhe.backends.protocol import Capabilities, Counts, checked_batch
from qnhe.backends.seeds import Seeds
from qnhe.backends.simulators.folding.choice import gate_by_gate_effort, worth_folding
from qnhe.backends.simulators.folding.circuit import folded_distribution
from qnhe.backends.simulators.folding.state import NotFoldable
from qnhe.backends.simulators.gate_level import require_memory, run_gate_by_gate
from qnhe.circuits.experiments import Experiment, bind, template_of
from qnhe.compilation.unrolling import unrolled

_GRID = 2.0**44
_SHARE_SECONDS = 0.05
_EFFORT = limits.Limit("The work of simulating one circuit, in gates times amplitudes,", 10**13)
_TOO_SLOW = "That is hours. Use a smaller operator or less precision, or a dry run for costs."

Job = tuple[Experiment, int, int, bool]
"""A circuit, its shots, its seed, and whether to fold it."""


class AerBackend:
    """Samples circuits without noise.

    Args:
        seed: Reproduces every count. Each circuit draws from a stream of its own.
        gate_level: Turns folding off.
        executor: Shares large batches out among workers, with the same counts.
        options: Passed to ``AerSimulator``, such as ``method``, ``device`` or
            ``max_parallel_threads``. A ``method`` or ``device`` turns folding off.
    """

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
        folds = [False] * len(batch)
        if self._fold:
            folds = worth_folding([template_of(each) for each, _ in batch], [n for _, n in batch])
        jobs = [(*pair, seed, fold) for pair, seed, fold in zip(batch, seeds, folds, strict=True)]
        run = functools.partial(_run, options=self._options)
        if self._executor is None:
            return run(jobs)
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

    def skip(self, count: int) -> None:
        """Pass over the random streams of ``count`` circuits, whose counts are known already."""
        self._seeds.take(count)

    def fidelity(self, circuit: Experiment) -> float:
        """Always 1."""
        return 1.0

    def spawn(self, key: int) -> AerBackend:
        """The same backend with a random stream of its own, working in one process."""
        child = copy.copy(self)
        child._seeds, child._executor = self._seeds.spawn(key), None
        return child


def _run(jobs: Sequence[Job], options: Mapping[str, Any]) -> list[Counts]:
    return [_sample(bind(each), shots, seed, fold, options) for each, shots, seed, fold in jobs]


def _sample(
    circuit: QuantumCircuit, shots: int, seed: int, fold: bool, options: Mapping[str, Any]
) -> Counts:
    if fold:
        try:
            return _draw(circuit, *folded_distribution(circuit), shots, seed)
        except NotFoldable:
            pass
    active = {qubit for step in circuit.data for qubit in step.qubits}
    require_memory(len(active), options.get("method", "automatic"))
    if "method" not in options:
        _EFFORT.check(gate_by_gate_effort(circuit), _TOO_SLOW)
    return run_gate_by_gate(unrolled(circuit), shots, seed, options)


def _draw(
    circuit: QuantumCircuit, weights: RealArray, places: Mapping[int, int], shots: int, seed: int
) -> Counts:
    # Rounding errors depend on which folds were cached. Snapping to a grid hides them from the
    # generator, which treats probabilities of exactly 0 or 1/2 in ways of their own.
    weights = np.rint(weights * _GRID)
    possible = np.flatnonzero(weights)
    generator = np.random.Generator(np.random.PCG64(seed))
    drawn = generator.multinomial(shots, weights[possible] / weights.sum())
    layout = _layout(circuit, places)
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
