"""Folding a whole circuit, down to the distribution of its outcomes."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from qiskit.circuit import Gate, QuantumCircuit

from qnhe.backends.folding.cache import FOLDS
from qnhe.backends.folding.engine import Engine, Step, last_uses
from qnhe.backends.folding.state import MAX_QUBITS, VACUUM, NotFoldable, State
from qnhe.circuits.lazy import Lazy, fingerprint
from qnhe.hashing import digest
from qnhe.polynomials.chebyshev import RealArray


def folded_state(circuit: QuantumCircuit, keep: Collection[int] | None = None) -> State:
    """The state that a circuit without measurements leaves on ``keep``, by default all qubits."""
    sequence, _ = _split(circuit)
    return _evolve(Engine(), sequence, range(circuit.num_qubits) if keep is None else keep)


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
    return _evolve(Engine(), sequence, read).probabilities(read), places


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
            too_wide = isinstance(operation, Gate) and len(qubits) > MAX_QUBITS
            if too_wide or step.clbits or step.is_control_flow() or read.intersection(qubits):
                raise NotFoldable
            sequence.append((operation, qubits))
    return sequence, qubit_of


def _evolve(engine: Engine, sequence: Sequence[Step], keep: Collection[int]) -> State:
    """Run the steps, tracing each qubit out after its last use and sharing common beginnings."""
    spent = {qubit for _, qubits in sequence for qubit in qubits}.difference(keep)
    finished = last_uses(sequence, spent)
    keys = [""]
    for (operation, qubits), done in zip(sequence[:-1], finished, strict=False):
        keys.append(digest(keys[-1], fingerprint(operation), f"{qubits}{done}"))
    start, state = 0, VACUUM
    for position in range(len(keys) - 1, 0, -1):
        if (shared := FOLDS.get(keys[position])) is not None:
            start, state = position, shared
            break
    for position in range(start, len(sequence)):
        operation, qubits = sequence[position]
        state = engine.apply(operation, qubits, state).without(finished[position])
        if isinstance(operation, Lazy) and position + 1 < len(keys):
            FOLDS.put(keys[position + 1], state, state.columns.nbytes)
    return state
