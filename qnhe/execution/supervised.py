"""A backend under the rules of one run: its refusals, its budget and its run folder."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, field, replace
from typing import Any

from qnhe.backends.devices import Batch
from qnhe.backends.protocol import Capabilities, Counts, checked_batch
from qnhe.backends.remote.backend import RemoteBackend
from qnhe.backends.remote.delivery import Watcher
from qnhe.backends.remote.records import Record
from qnhe.circuits.counting.native import native_counts
from qnhe.circuits.experiments import Experiment
from qnhe.compilation.twirling import Coherence
from qnhe.execution.journal.folder import RunFolder
from qnhe.execution.journal.replay import Choice, replay_of
from qnhe.execution.spending import Budget, billing_of, require_runnable
from qnhe.resources.billing import Bill, Billing


@dataclass(eq=False)
class Supervised:
    """Replays the batches that ``folder`` holds, and checks, runs and records the others."""

    backend: Any
    name: str
    capabilities: Capabilities
    folder: RunFolder | None = None
    allow_noisy: bool = False
    budget: Budget = field(default_factory=Budget)
    watcher: Watcher = field(default_factory=Watcher)

    def __post_init__(self) -> None:
        self._replay = replay_of(self.folder) if self.folder else None

    def sample(
        self, circuits: Sequence[Experiment], shots: int | Sequence[int] = 1024
    ) -> list[Counts]:
        """Run each circuit for ``shots``, one number for all or one each."""
        batch = checked_batch(circuits, shots)
        if not batch:
            return []
        self.budget.allow(Bill())
        record = self._replay.record(batch) if self._replay else None
        if record and record.counts is not None:
            if record.bill is not None:
                self.budget.pay(Bill(*record.bill))
            self.budget.spent += sum(record.shots)
            if hasattr(self.backend, "skip"):
                self.backend.skip(len(batch))
            return record.counts
        self._pay(batch, record)
        self.budget.spend(sum(amount for _, amount in batch))
        if not (record and record.jobs):
            require_runnable(self.backend, [c for c, _ in batch], allow_noisy=self.allow_noisy)
        return self._run(batch, record)

    def _pay(self, batch: Batch, record: Record | None) -> None:
        """Count the bill of a batch, or stop before the part of it that has not been sent."""
        billing = billing_of(self.backend)
        if billing is None:
            return
        if record and record.having("cancelling"):
            self.backend.settle(record, self.watcher)  # What these lack is sent again, at a price.
        committed = record.committed if record else Bill()
        self.budget.pay(committed)
        shots = record.lacking() if record else [amount for _, amount in batch]
        billing = record.rules(billing) if record else billing
        quote = billing.quote_batch([circuit for circuit, _ in batch], shots)
        more = quote.bill
        if self.budget.most_dollars is not None and isinstance(self.backend, RemoteBackend):
            more = replace(more, dollars=max(more.dollars, self.backend.vendors_dollars(quote)))
        self.budget.allow(more)
        self.budget.pay(more)
        if record:
            record.bill = list(astuple(committed + more))

    def _run(self, batch: Batch, record: Record | None) -> list[Counts]:
        if record and isinstance(self.backend, RemoteBackend):
            return self.backend.deliver(batch, record, self.watcher)
        if self.watcher.approve is not None:
            self.watcher.approve()
        counts: list[Counts] = self.backend.sample([c for c, _ in batch], [n for _, n in batch])
        if record:
            record.finish([{key: int(n) for key, n in each.items()} for each in counts])
        return counts

    def decide(self, name: str, choose: Callable[[], Choice]) -> Choice:
        """What ``choose`` gives, or on replay what it gave at first, without calling it.

        A decision is known by the spawns that led to it, its name, and how many of that name came
        before it. It is written with the next batch, before anything of that is sent.

        Args:
            name: What is decided, such as ``"alpha"``.
            choose: Returns numbers, text, None, arrays, or lists, tuples and dictionaries of
                these. A replay skips it, so it must change nothing and draw no random number from
                a stream that is used later.
        """
        return self._replay.decide(name, choose) if self._replay else choose()

    def fidelity(self, circuit: Experiment) -> float:
        """The backend's estimate, as it was when the run first asked."""
        if not self.capabilities.noisy:
            return 1.0
        return self._fact("fidelity", circuit, lambda: float(self.backend.fidelity(circuit)))

    @property
    def billing(self) -> Billing | None:
        """The backend's prices and rules, if it has a tariff."""
        return billing_of(self.backend)

    def coherence(self, circuit: Experiment) -> Coherence:
        """The backend's estimate, as it was when the run first asked. Format 1 knew of none."""
        if not self.capabilities.noisy or (self.folder and self.folder.manifest.format == 1):
            return Coherence()
        ask = getattr(self.backend, "coherence", lambda _: Coherence())
        return Coherence(*self._fact("coherence", circuit, lambda: list(ask(circuit))))

    def two_qubit_gates(self, circuit: Experiment) -> int:
        """The two-qubit gates of the compiled circuit, as they were when the run first asked."""
        if not hasattr(self.backend, "two_qubit_gates"):
            return native_counts(circuit).two_qubit
        return self._fact("gates", circuit, lambda: int(self.backend.two_qubit_gates(circuit)))

    def readout_qubits(self, circuit: Experiment) -> dict[int, int]:
        """The device's qubit that each bit reads, as it was when the run first asked."""

        def find() -> list[tuple[int, int]]:
            return list(self.backend.readout_qubits(circuit).items())

        return dict(self._fact("readout", circuit, find))

    def _fact(self, kind: str, circuit: Experiment, find: Callable[[], Choice]) -> Choice:
        return self._replay.fact(kind, circuit, find) if self._replay else find()

    def spawn(self, key: int) -> Supervised:
        """The same backend with a random stream and a part of the folder of its own."""
        child = copy.copy(self)
        child.backend = self.backend.spawn(key)
        child._replay = self._replay.spawn(key) if self._replay else None
        return child
