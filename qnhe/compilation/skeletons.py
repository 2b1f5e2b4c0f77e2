"""A circuit as ZZ rotations with one one-qubit gate in between, each distinct gate reduced once."""

from __future__ import annotations

import cmath
import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.synthesis import TwoQubitWeylDecomposition
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager

from qnhe.arrays import ComplexArray, RealArray
from qnhe.cache import Cache
from qnhe.circuits.gates.lazy import Lazy
from qnhe.circuits.gates.wrappers import Repeat
from qnhe.errors import InputError

ROUNDING = 1e-13
"""Angles this close to a special value are taken to have it."""

FIRST, SECOND, MEASURE, RESET, BARRIER = range(5)
"""What follows a slot's gate. A ZZ takes two slots in a row, a ``FIRST`` and a ``SECOND``."""

_IDENTITY = np.eye(2, dtype=complex)
_H = np.array([[1, 1], [1, -1]], dtype=complex) / math.sqrt(2)
_TO_Z = (_H, _H @ np.diag([1, -1j]), _IDENTITY)
_CX = np.eye(4)[[0, 3, 2, 1]]
_STOPS = {"measure": MEASURE, "reset": RESET, "barrier": BARRIER}
_SKELETONS = Cache(128 << 20)


class Skeleton(NamedTuple):
    """A circuit as a row of slots: a one-qubit gate, then half of a ZZ or a stop.

    Attributes:
        qubits: The qubit of each slot.
        kinds: What follows its gate.
        values: The θ of its RZZ(θ), with |θ| ≤ π/2, or the bit of its measurement.
        gates: Its gate, a 2 × 2 matrix.
        rest: For each qubit, the gate that follows its last slot.
        firsts: For each qubit, its first slot, or −1 if it has none.
    """

    qubits: NDArray[np.intp]
    kinds: NDArray[np.intp]
    values: RealArray
    gates: ComplexArray
    rest: ComplexArray
    firsts: NDArray[np.intp]


def skeleton_of(circuit: QuantumCircuit) -> Skeleton:
    """The skeleton of a bound circuit, which equals it up to a global phase.

    A two-qubit gate takes one ZZ for each of its non-zero Weyl coordinates, so one for RZZ, CX or
    a controlled rotation. No ZZ is ever merged with another, or cancelled.

    Raises:
        InputError: If the circuit has a free parameter, classical control or an opaque gate.
    """
    if circuit.num_parameters:
        raise InputError(f"The parameter {circuit.parameters[0].name} has no value.")
    steps = list(circuit.data)
    if not all(map(_is_plain, steps)):
        circuit = _in_small_gates(circuit)
        steps = list(circuit.data)
    builder = _Builder(circuit.num_qubits)
    index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    for step in steps:
        qubits = [index[qubit] for qubit in step.qubits]
        operation = None if step.is_standard_gate() else step.operation
        if isinstance(operation, Lazy):
            builder.extend(_of_lazy(operation), qubits)
        elif operation is not None and step.name in _STOPS:
            bit = circuit.find_bit(step.clbits[0]).index if step.clbits else 0
            for qubit in qubits:
                builder.close(qubit, _STOPS[step.name], bit)
        elif len(qubits) > 2:
            builder.extend(_of_wide(step), qubits)
        elif len(qubits) == 2:
            builder.entangle(step.matrix, *qubits)
        elif qubits and step.name != "delay":
            builder.hold(step.matrix, qubits[0])
    return builder.finish()


def _is_plain(step: CircuitInstruction) -> bool:
    """Whether a step can be reduced without the help of Qiskit's transpiler."""
    if step.is_standard_gate() or step.name in _STOPS or step.name == "delay":
        return True
    operation = step.operation
    small_matrix = isinstance(operation, UnitaryGate) and operation.num_qubits <= 2
    return small_matrix or isinstance(operation, Lazy)


def _of_lazy(gate: Lazy) -> Skeleton:
    skeleton: Skeleton | None = _SKELETONS.get(gate.fingerprint)
    if skeleton is None:
        gate = gate.bound()
        if isinstance(gate, Repeat) and gate.count > 0:
            skeleton = _repeated(_of_lazy(gate.gate), gate.count)
        else:
            skeleton = skeleton_of(gate.definition)
        _SKELETONS.put(gate.fingerprint, skeleton, sum(part.nbytes for part in skeleton))
    return skeleton


def _of_wide(step: CircuitInstruction) -> Skeleton:
    if not step.is_standard_gate():
        return skeleton_of(step.operation.definition)
    key = (step.name, *step.params)
    skeleton: Skeleton | None = _SKELETONS.get(key)
    if skeleton is None:
        skeleton = skeleton_of(step.operation.definition)
        _SKELETONS.put(key, skeleton)
    return skeleton


def _repeated(once: Skeleton, count: int) -> Skeleton:
    busy = once.firsts >= 0
    later = once.gates.copy()
    later[once.firsts[busy]] = once.gates[once.firsts[busy]] @ once.rest[busy]
    rest = once.rest.copy()
    if not busy.all():
        rest[~busy] = np.linalg.matrix_power(once.rest[~busy], count)
    return Skeleton(
        np.tile(once.qubits, count),
        np.tile(once.kinds, count),
        np.tile(once.values, count),
        np.concatenate([once.gates, np.tile(later, (count - 1, 1, 1))]),
        rest,
        once.firsts,
    )


@functools.cache
def _unroller() -> PassManager:
    names = [n for n, gate in get_standard_gate_name_mapping().items() if gate.num_qubits in (1, 2)]
    target = Target.from_configuration(names)
    target.add_instruction(UnitaryGate, name="unitary")
    return generate_preset_pass_manager(0, target=target, qubits_initially_zero=False)


def _in_small_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    if circuit.has_control_flow_op():
        raise InputError("Forte has no classical control, but the circuit uses it.")
    try:
        return _unroller().run(circuit)
    except QiskitError as error:
        raise InputError(f"The circuit has a gate that Forte cannot run: {error}") from error


class _Builder:
    """Holds back each qubit's one-qubit gates as a matrix until a ZZ or a stop is due."""

    def __init__(self, num_qubits: int) -> None:
        self._held = [_IDENTITY] * num_qubits
        self._firsts = [-1] * num_qubits
        self._loose: list[tuple[int, int, float, ComplexArray]] = []
        self._blocks: list[tuple[Any, ...]] = []
        self._size = 0

    def hold(self, matrix: ComplexArray, qubit: int) -> None:
        """Apply a one-qubit gate."""
        self._held[qubit] = matrix.dot(self._held[qubit])

    def close(self, qubit: int, kind: int, value: float) -> None:
        """Put the gate that a qubit holds in a slot."""
        if self._firsts[qubit] < 0:
            self._firsts[qubit] = self._size
        self._loose.append((qubit, kind, value, self._held[qubit]))
        self._held[qubit] = _IDENTITY
        self._size += 1

    def extend(self, block: Skeleton, wires: Sequence[int]) -> None:
        """Apply a whole skeleton, with its qubit k on ``wires[k]``."""
        gates = block.gates.copy()
        for wire, first, rest in zip(wires, block.firsts.tolist(), block.rest, strict=True):
            if first < 0:
                self.hold(rest, wire)
                continue
            gates[first] = gates[first].dot(self._held[wire])
            self._held[wire] = rest
            if self._firsts[wire] < 0:
                self._firsts[wire] = self._size + first
        if len(gates):
            self._gather()
            self._blocks.append((np.array(wires)[block.qubits], block.kinds, block.values, gates))
            self._size += len(gates)

    def entangle(self, matrix: ComplexArray, low: int, high: int) -> None:
        """Apply a two-qubit gate."""
        if np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()):
            self._diagonal(matrix.diagonal().tolist(), low, high)
        elif np.array_equal(matrix, _CX):
            self.hold(_H, high)
            self._diagonal([1, 1, 1, -1], low, high)
            self.hold(_H, high)
        else:
            weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)  # None keeps tiny angles.
            self.hold(weyl.K2r, low)
            self.hold(weyl.K2l, high)
            for angle, basis in zip((weyl.a, weyl.b, weyl.c), _TO_Z, strict=True):
                for qubit in (low, high):
                    self.hold(basis, qubit)
                self._diagonal([cmath.exp(1j * angle * s) for s in (1, -1, -1, 1)], low, high)
                for qubit in (low, high):
                    self.hold(basis.conj().T, qubit)
            self.hold(weyl.K1r, low)
            self.hold(weyl.K1l, high)

    def finish(self) -> Skeleton:
        """The skeleton of all that was applied."""
        self._gather()
        none = np.zeros(0, np.intp)
        blocks = self._blocks or [(none, none, np.zeros(0), np.zeros((0, 2, 2), complex))]
        qubits, kinds, values, gates = map(np.concatenate, zip(*blocks, strict=True))
        rest = np.array(self._held).reshape(-1, 2, 2)
        return Skeleton(qubits, kinds, values.astype(float), gates, rest, np.array(self._firsts))

    def _gather(self) -> None:
        if self._loose:
            self._blocks.append(tuple(map(np.array, zip(*self._loose, strict=True))))
            self._loose = []

    def _diagonal(self, entries: Sequence[complex], low: int, high: int) -> None:
        """Any diagonal gate is RZZ(θ) with |θ| ≤ π/2 and a phase on each qubit."""
        angle = cmath.phase(entries[1] * entries[2] / (entries[0] * entries[3])) / 2
        if abs(angle) > math.pi / 2 - ROUNDING:
            angle = math.pi / 2
        if abs(angle) > ROUNDING:
            self.close(low, FIRST, angle)
            self.close(high, SECOND, angle)
        for qubit, entry in ((low, entries[1]), (high, entries[2])):
            phase = entry / entries[0] * cmath.exp(-1j * angle)
            self.hold(np.array([[1, 0], [0, phase]]), qubit)
