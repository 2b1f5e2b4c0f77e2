"""What all backends other than the ideal simulator share: seeds, and checks before compiling."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

from qnhe import limits
from qnhe.backends.protocol import Capabilities, Counts, checked_batch
from qnhe.backends.seeds import Seeds
from qnhe.circuits.counting.native import native_counts
from qnhe.circuits.experiments import Experiment, template_of
from qnhe.compilation.targets import Compiler, require_width
from qnhe.compilation.twirling import Coherence

Batch = Sequence[tuple[Experiment, int]]
"""Circuits, each with its shots."""

ANGLE_ERROR = 0.0075
"""The share by which a device's rotations may overshoot: half as much again as Forte's did."""

_GATES = limits.Limit("The number of gates in a circuit that is compiled", 2_000_000)


def capabilities_of(compiler: Compiler, remote: bool = False) -> Capabilities:
    """What a compiler's target allows. A remote device is taken to be noisy and to cost money."""
    noisy = remote or any(compiler.faults.values())
    # A fixed entangler is twirled whole. A rotation by any angle keeps its overshoot.
    angle_error = ANGLE_ERROR if noisy and "rzz" in compiler.target else 0.0
    reset = "reset" in compiler.target
    return Capabilities(compiler.num_qubits, reset, noisy, remote, remote, angle_error)


class Device(ABC):
    """A backend that compiles its circuits to a device's gates."""

    name: str

    def __init__(self, seed: int | None) -> None:
        self._seeds = Seeds(seed)

    @property
    @abstractmethod
    def capabilities(self) -> Capabilities:
        """The facts that shape circuits."""

    def remarks(self) -> dict[str, list[str]]:
        """The ``promises`` and ``warnings`` that every result on this backend must carry."""
        return {}

    @abstractmethod
    def fidelity(self, circuit: Experiment) -> float:
        """The estimated probability that one shot of ``circuit`` suffers no error."""

    def coherence(self, circuit: Experiment) -> Coherence:
        """The errors of ``circuit`` that add in amplitude, as far as any are known."""
        return Coherence()

    @abstractmethod
    def two_qubit_gates(self, circuit: Experiment) -> int:
        """The two-qubit gates of ``circuit`` once it is compiled."""

    @abstractmethod
    def readout_qubits(self, circuit: Experiment) -> dict[int, int]:
        """The device's qubit that each bit reads."""

    @abstractmethod
    def _sample(self, batch: Batch, seeds: Sequence[int]) -> list[Counts]: ...

    def sample(
        self, circuits: Sequence[Experiment], shots: int | Sequence[int] = 1024
    ) -> list[Counts]:
        """Run each circuit for ``shots``, one number for all or one each."""
        batch = checked_batch(circuits, shots)
        self._require_size(batch)
        return self._sample(batch, self._seeds.take(len(batch)))

    def skip(self, count: int) -> None:
        """Pass over the random streams of ``count`` circuits."""
        self._seeds.take(count)

    def spawn(self, key: int) -> Self:
        """The same backend with a random stream of its own."""
        child = copy.copy(self)
        child._seeds = self._seeds.spawn(key)
        return child

    def _require_size(self, batch: Batch) -> None:
        for circuit in {id(template_of(each)): each for each, _ in batch}.values():
            require_width(circuit, self.name, self.capabilities.num_qubits)
            _GATES.check(sum(native_counts(circuit)), "Ask for less precision.")
