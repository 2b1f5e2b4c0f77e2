"""Folding a whole circuit, down to the distribution of its outcomes."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from qiskit.circuit import Gate, QuantumCircuit

from qnhe.arrays import RealArray
from qnhe.backends.simulators.folding.cache import FOLDS
from qnhe.backends.simulators.folding.engine import Engine, Step, last_uses
from qnhe.backends.simulators.folding.marginals import ancilla_distribution
from qnhe.backends.simulators.folding.mixtures import apply_filtered, mixture_in
from qnhe.backends.simulators.folding.state import MAX_QUBITS, VACUUM, NotFoldable, State
from qnhe.circuits.gates.lazy import Lazy, fingerprint
from qnhe.circuits.gates.sequences import Alternation
from qnhe.hashing import digest


def folded_state(circuit: QuantumCircuit, keep: Collection[int] | None = None) -> State:
    """The state that a circuit without measurements leaves on ``keep``, by default all qubits."""
    sequence, _ = _split(circuit)
    evolution = _Evolution(sequence, range(circuit.num_qubits) if keep is None else keep)
    return evolution.step(-1, evolution.before_last()) if sequence else VACUUM


def folded_distribution(circuit: QuantumCircuit) -> tuple[RealArray, dict[int, int]]:
    """The distribution of the measured qubits, and for each written bit its place in the index.

    Raises:
        NotFoldable: If the circuit has no structure to fold, is too wide, or is dynamic.
    """
    sequence, qubit_of = _split(circuit)
    if not any(isinstance(operation, Lazy) for operation, _ in sequence):
        raise NotFoldable
    read = list(dict.fromkeys(qubit_of.values()))
    places = {bit: read.index(qubit) for bit, qubit in qubit_of.items()}
    evolution = _Evolution(sequence, read)
    state, (last, qubits) = evolution.before_last(), sequence[-1]
    if isinstance(last, Alternation) and mixture_in(last) is None:
        key = evolution.keys[-1]
        weights = ancilla_distribution(evolution.engine, last.bound(), qubits, state, key, read)
        if weights is not None:
            return weights, places
    return evolution.step(-1, state).probabilities(read), places


def _split(circuit: QuantumCircuit) -> tuple[list[Step], dict[int, int]]:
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
            operation = step.operation
            held_whole = isinstance(operation, Gate) and mixture_in(operation) is None
            too_wide = held_whole and len(qubits) > MAX_QUBITS
            if too_wide or step.clbits or step.is_control_flow() or read.intersection(qubits):
                raise NotFoldable
            sequence.append((operation, qubits))
    return sequence, qubit_of


class _Evolution:
    """Runs steps, tracing each qubit out after its last use and sharing common beginnings."""

    def __init__(self, sequence: Sequence[Step], keep: Collection[int]) -> None:
        self.engine, self._sequence = Engine(), sequence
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
        if (folded := apply_filtered(self.engine, operation, qubits, state, done)) is None:
            folded = self.engine.apply(operation, qubits, state)
        return folded.without(done)
