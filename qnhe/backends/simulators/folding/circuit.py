"""Folding a whole circuit, down to the distribution of its outcomes."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from qiskit.circuit import Gate, QuantumCircuit

from qnhe.arrays import RealArray
from qnhe.backends.simulators.folding.cache import FOLDS
from qnhe.backends.simulators.folding.engine import Engine, Step, last_uses
from qnhe.backends.simulators.folding.marginals import ancilla_distribution
from qnhe.backends.simulators.folding.mixtures import apply_filtered, mixture_in
from qnhe.backends.simulators.folding.powers import SHARED_POWER, resumed_power
from qnhe.backends.simulators.folding.state import MAX_QUBITS, VACUUM, NotFoldable, State
from qnhe.backends.simulators.folding.vectors import suits_state
from qnhe.circuits.gates.lazy import Lazy, fingerprint
from qnhe.circuits.gates.sequences import Alternation
from qnhe.circuits.gates.wrappers import Repeat
from qnhe.hashing import digest


def folded_state(circuit: QuantumCircuit, keep: Collection[int] | None = None) -> State:
    """The state that a circuit without measurements leaves on ``keep``, by default all qubits."""
    sequence, _ = split(circuit)
    return reduced_state(sequence, range(circuit.num_qubits) if keep is None else keep)


def reduced_state(sequence: Sequence[Step], keep: Collection[int]) -> State:
    """The state that some steps leave on ``keep``."""
    evolution = _Evolution(sequence, keep)
    return evolution.step(-1, evolution.before_last()) if sequence else VACUUM


def folded_distribution(circuit: QuantumCircuit) -> tuple[RealArray, dict[int, int]]:
    """The distribution of the measured qubits, and for each written bit its place in the index.

    Raises:
        NotFoldable: If the circuit has no structure to fold, is too wide, or is dynamic.
    """
    sequence, qubit_of = split(circuit)
    if not any(isinstance(operation, Lazy) for operation, _ in sequence):
        raise NotFoldable
    read = list(dict.fromkeys(qubit_of.values()))
    places = {bit: read.index(qubit) for bit, qubit in qubit_of.items()}
    evolution = _Evolution(sequence, read)
    state, (last, qubits) = evolution.before_last(), sequence[-1]
    plain = isinstance(last, Alternation) and mixture_in(last) is None
    if plain and not suits_state(last, qubits, state):
        key = evolution.keys[-1]
        weights = ancilla_distribution(evolution.engine, last.bound(), qubits, state, key, read)
        if weights is not None:
            return weights, places
    return evolution.step(-1, state).probabilities(read), places


def split(circuit: QuantumCircuit) -> tuple[list[Step], dict[int, int]]:
    """The steps before the final measurements, and the qubit that each bit reads."""
    index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    sequence: list[Step] = []
    qubit_of: dict[int, int] = {}
    read: set[int] = set()
    for step in circuit.data:
        qubits = [index[qubit] for qubit in step.qubits]
        if step.name == "measure":
            qubit_of[circuit.find_bit(step.clbits[0]).index] = qubits[0]
            read.add(qubits[0])
        elif step.name != "barrier":
            if step.clbits or step.is_control_flow() or read.intersection(qubits):
                raise NotFoldable
            sequence.append((step.operation, qubits))
    return sequence, qubit_of


def is_too_wide(operation: Any) -> bool:
    """Whether a fold would have to hold more qubits than it can for this one step."""
    held_whole = isinstance(operation, Gate) and mixture_in(operation) is None
    return held_whole and operation.num_qubits > MAX_QUBITS


class _Evolution:
    """Runs steps, tracing each qubit out after its last use and sharing common beginnings."""

    def __init__(self, sequence: Sequence[Step], keep: Collection[int]) -> None:
        if any(is_too_wide(operation) for operation, _ in sequence):
            raise NotFoldable
        self.engine = Engine()
        self._sequence = sequence
        spent = {qubit for _, qubits in sequence for qubit in qubits}.difference(keep)
        self._finished = last_uses(sequence, spent)
        self.keys = [""]
        for (operation, qubits), done in zip(sequence[:-1], self._finished, strict=False):
            self.keys.append(digest(self.keys[-1], fingerprint(operation), f"{qubits}{done}"))

    def before_last(self) -> State:
        """The state before the last step, whose key is the last of ``keys``."""
        start, state = 0, VACUUM
        for position in range(len(self.keys) - 1, 0, -1):
            if (shared := FOLDS.get(self.keys[position])) is not None:
                start, state = position, shared
                break
        for position in range(start, len(self.keys) - 1):
            state = self.step(position, state)
            if isinstance(self._sequence[position][0], Lazy):
                FOLDS.put(self.keys[position + 1], state, state.columns.nbytes)
        return state

    def step(self, position: int, state: State) -> State:
        """The state after one more step."""
        operation, qubits = self._sequence[position]
        done = self._finished[position]
        if isinstance(operation, Repeat) and len(qubits) >= SHARED_POWER:
            key = self.keys[position]
            return resumed_power(self.engine, operation.bound(), qubits, state, key).without(done)
        folded = apply_filtered(self.engine, operation, qubits, state, done)
        if folded is None:
            folded = self.engine.apply(operation, qubits, state)
        return folded.without(done)
