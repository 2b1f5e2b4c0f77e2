"""What an algorithm works with: a backend, randomness, and an account of what it used."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from qnhe.backends.protocol import Backend, Counts
from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.operands import as_operand
from qnhe.circuits.encodings.select import block_encode, encode_shifts
from qnhe.circuits.encodings.shift import Shifts
from qnhe.circuits.experiments import Experiment
from qnhe.estimation.result import AnyResult
from qnhe.execution.forecast import Cost, Forecast, Task, cost_of
from qnhe.operators.types import qubits_for

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_SHARES = 128


@dataclass(kw_only=True)
class Run:
    """One solver call. An algorithm reaches the backend only through :meth:`sample`.

    Attributes:
        backend: Where circuits run.
        seed: The seed of the whole call.
        confidence: The probability with which the final answer must hold.
        encoding: The block-encoding method that the user asked for.
        optimize: What the automatic choice of encoding minimises.
        target_qubits: The width of the device that a dry run counts for, if not the backend.
        allow_noisy: Whether the user wants an answer even where noise leaves no signal.
        dry: Whether the run will end at its forecast.
        executor: Workers for :meth:`map`.
        on_forecast: Receives the forecast in a dry run, or where spending must be approved.
        on_progress: Receives a label, the work done, and the total if it is known.
    """

    backend: Backend
    seed: int
    confidence: float = 0.99
    encoding: str = "auto"
    optimize: str = "simulation"
    target_qubits: int | None = None
    allow_noisy: bool = False
    dry: bool = False
    executor: Executor | None = None
    on_forecast: Callable[[Run, Forecast], None] | None = None
    on_progress: Callable[[str, int, int | None], None] | None = None
    path: tuple[int, ...] = ()
    cost: Cost = field(default_factory=Cost)
    assumptions: list[str] = field(default_factory=list)
    classical_inputs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(
            np.random.SeedSequence(self.seed, spawn_key=(2, *self.path))
        )
        self._children = 0

    @property
    def risk(self) -> float:
        """The probability of failure that the whole call may spend."""
        return 1 - self.confidence

    @property
    def layout(self) -> str:
        """How channels recycle their ancillas on this backend."""
        return "reset" if self.backend.capabilities.reset else "deferred"

    def encode(self, operator: object) -> BlockEncoding:
        """Block-encode ``operator`` as the user asked, declaring any classical help."""
        room = self._room(operator)
        encoding = block_encode(operator, self.encoding, self.optimize, max_qubits=room)
        self.declare(*encoding.classical_inputs)
        return encoding

    def encode_shifts(self, operator: object) -> Shifts:
        """Block-encode ``operator`` − z for every z, declaring any classical help."""
        room = self._room(operator)
        shifts = encode_shifts(operator, self.encoding, self.optimize, max_qubits=room)
        self.declare(*shifts.base.classical_inputs)
        return shifts

    def _room(self, operator: object) -> int | None:
        """The width left for an encoding, once a mixed start has had its copy of the system."""
        if (width := self.target_qubits or self.backend.capabilities.num_qubits) is None:
            return None
        return max(1, width - qubits_for(as_operand(operator).dimension))

    def assume(self, *promises: str) -> None:
        """Name promises that the answer rests on."""
        self.assumptions.extend(promises)

    def declare(self, *decompositions: str) -> None:
        """Name classical help that shaped a circuit or a parameter."""
        self.classical_inputs.extend(decompositions)

    def warn(self, *shortfalls: str) -> None:
        """Say what the run could not deliver."""
        self.warnings.extend(shortfalls)

    def forecast(self, describe: Callable[[], Forecast]) -> None:
        """Announce all the work of the call, before its first sample. A dry run ends here.

        Only the first forecast counts, and ``describe`` is called only if someone listens.
        """
        listener, self.on_forecast = self.on_forecast, None
        if listener is not None:
            listener(self, describe())

    def progress(self, label: str, done: int, total: int | None = None) -> None:
        """Report progress to whoever watches."""
        if self.on_progress is not None:
            self.on_progress(label, done, total)

    def sample(self, circuits: Sequence[Experiment], shots: int | Sequence[int]) -> list[Counts]:
        """Run one batch of circuits and add it to the cost."""
        if self.on_forecast is not None:
            raise AssertionError("An algorithm must forecast its work before it samples.")
        each = np.broadcast_to(shots, len(circuits)).tolist()
        counts = self.backend.sample(circuits, each)
        self.cost += cost_of(map(Task, circuits, each))
        return counts

    def map(
        self, function: Callable[[Run, Item], Answer], items: Sequence[Item], label: str
    ) -> list[Answer]:
        """Call ``function(child_run, item)`` for independent items, on the workers if any.

        Each child has its own random streams, so the answers do not depend on who computed them.
        With workers, ``function`` and the items must be picklable.
        """
        pairs = [(self._child(), item) for item in items]
        here = self.executor is None or self.backend.capabilities.remote
        size = 1 if here else len(pairs) // _SHARES + 1
        shares = [pairs[first : first + size] for first in range(0, len(pairs), size)]
        spread: Callable[..., Any] = map if here or not self.executor else self.executor.map
        answers: list[Answer] = []
        for share in spread(functools.partial(_work, function), shares):
            for answer, account in share:
                answers.append(answer)
                self._absorb(*account)
            self.progress(label, len(answers), len(items))
        return answers

    def _child(self) -> Run:
        self._children += 1
        return Run(
            backend=self.backend.spawn(self._children),
            seed=self.seed,
            confidence=self.confidence,
            encoding=self.encoding,
            optimize=self.optimize,
            allow_noisy=self.allow_noisy,
            path=(*self.path, self._children),
        )

    def _absorb(self, cost: Cost, promises: list[str], given: list[str], notes: list[str]) -> None:
        self.cost += cost
        self.assume(*promises)
        self.declare(*given)
        self.warn(*notes)

    def result(self, kind: type[AnyResult], **fields: Any) -> AnyResult:
        """A result of type ``kind``, with everything that the run has recorded."""
        recorded: dict[str, Any] = {
            "confidence": self.confidence,
            "assumptions": tuple(dict.fromkeys(self.assumptions)),
            "classical_inputs": tuple(dict.fromkeys(self.classical_inputs)),
            "warnings": tuple(dict.fromkeys(self.warnings)),
            "backend": self.backend.name,
            "seed": self.seed,
            "cost": self.cost,
        }
        return kind(**(recorded | fields))


def _work(
    function: Callable[[Run, Item], Answer], share: Sequence[tuple[Run, Item]]
) -> list[tuple[Answer, tuple[Any, ...]]]:
    """Each item's answer, with the account of its run."""
    return [
        (function(run, item), (run.cost, run.assumptions, run.classical_inputs, run.warnings))
        for run, item in share
    ]
