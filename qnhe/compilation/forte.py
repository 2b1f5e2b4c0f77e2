"""IonQ Forte: its error rates, and compilation to its native gates.

Angles are in turns. GPI(t) and GPI2(t) rotate by π and π/2 about the equatorial axis at 2πt, and
ZZ(t) = RZZ(2πt). Rotations about Z cost nothing, as they only shift the axes of later pulses.
"""

from __future__ import annotations

import cmath
import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.synthesis import TwoQubitWeylDecomposition
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager

from qnhe.arrays import ComplexArray
from qnhe.circuits.experiments import Bound, Experiment, bind
from qnhe.errors import InputError

NUM_QUBITS = 36

_ROUNDING = 1e-13
_IDENTITY = np.eye(2, dtype=complex)
_X = np.array([[0, 1], [1, 0]], dtype=complex)
_H = np.array([[1, 1], [1, -1]], dtype=complex) / math.sqrt(2)
_TO_Z = (_H, _H @ np.diag([1, -1j]), _IDENTITY)


@dataclass(frozen=True)
class ErrorRates:
    """The probability of a fault in each operation. The defaults are IonQ's figures for Forte.

    Attributes:
        one_qubit_error: A Pauli error after a GPI or GPI2.
        two_qubit_error: A Pauli error after a ZZ, whatever its angle.
        readout_error: A flipped bit, from preparation and measurement together.
    """

    one_qubit_error: float = 2e-4
    two_qubit_error: float = 4e-3
    readout_error: float = 5e-3

    def fidelity(self, one_qubit: float, two_qubit: float, measured: float) -> float:
        """The probability that none of so many gates and measurements errs."""
        return math.exp(
            one_qubit * math.log1p(-self.one_qubit_error)
            + two_qubit * math.log1p(-self.two_qubit_error)
            + measured * math.log1p(-self.readout_error)
        )


class Pulse(NamedTuple):
    """A ``gpi``, ``gpi2``, ``zz``, ``reset`` or ``measure``, the last into ``bit``."""

    name: str
    qubits: tuple[int, ...]
    turns: float = 0.0
    bit: int = 0


class NativeGate(Gate):
    """GPI, GPI2 or ZZ, defined up to a global phase."""

    def __init__(self, name: str, turns: float) -> None:
        super().__init__(name, 2 if name == "zz" else 1, [turns])

    def _define(self) -> None:
        self._definition = QuantumCircuit(self.num_qubits)
        qubits = tuple(range(self.num_qubits))
        append_rotation(self._definition, Pulse(self.name, qubits, self.params[0]))


def append_rotation(circuit: QuantumCircuit, pulse: Pulse) -> None:
    """Append a native gate as Qiskit's R or RZZ."""
    if pulse.name == "zz":
        circuit.rzz(math.tau * pulse.turns, *pulse.qubits)
    else:
        angle = math.pi if pulse.name == "gpi" else math.pi / 2
        circuit.r(angle, math.tau * pulse.turns, *pulse.qubits)


def to_native(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same bound circuit, on the same qubits, in GPI, GPI2 and ZZ.

    A two-qubit gate takes one ZZ for each of its non-zero Weyl coordinates, so one for RZZ, CX or
    a controlled rotation. Between these a qubit gets at most two pulses. A unitary circuit is kept
    up to a global phase, and one that measures keeps the distribution of its outcomes.
    """
    native = circuit.copy_empty_like()
    native.global_phase = 0
    for pulse in to_pulses([circuit])[0]:
        if pulse.name == "measure":
            native.measure(pulse.qubits[0], pulse.bit)
        elif pulse.name == "reset":
            native.reset(pulse.qubits[0])
        else:
            native.append(NativeGate(pulse.name, pulse.turns), pulse.qubits, copy=False)
    return native


def to_pulses(circuits: Iterable[Experiment]) -> list[list[Pulse]]:
    """What :func:`to_native` would hold for each circuit. A template is unrolled once."""
    circuits, templates, programs = list(circuits), {}, []
    for circuit in circuits:
        if isinstance(circuit, Bound):
            if (key := id(circuit.template)) not in templates:
                templates[key] = _in_small_gates(circuit.template)
            small = bind(Bound(templates[key], circuit.values))
        else:
            small = _in_small_gates(circuit)
        if small.num_parameters:
            raise InputError(f"The parameter {small.parameters[0].name} has no value.")
        compiler = _Compiler(small.num_qubits)
        compiler.add(small, range(small.num_qubits))
        programs.append(compiler.finish())
    return programs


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


class _Compiler:
    """Holds back each qubit's one-qubit gates as a matrix until a ZZ or a measurement is due."""

    def __init__(self, num_qubits: int) -> None:
        self._held = [_IDENTITY] * num_qubits
        self._pulses: list[Pulse] = []
        self._used: set[int] = set()

    def add(self, circuit: QuantumCircuit, wires: Sequence[int]) -> None:
        wire = dict(zip(circuit.qubits, wires, strict=True))
        for step in circuit.data:
            qubits = [wire[qubit] for qubit in step.qubits]
            if step.name == "measure":
                self._release(qubits[0])
                bit = circuit.find_bit(step.clbits[0]).index
                self._emit(Pulse("measure", (qubits[0],), bit=bit))
            elif step.name == "reset":
                self._held[qubits[0]] = _IDENTITY
                if qubits[0] in self._used:
                    self._emit(Pulse("reset", (qubits[0],)))
            elif step.name in ("barrier", "delay") or not qubits:
                continue
            elif len(qubits) == 1:
                self._hold(step.matrix, qubits[0])
            elif len(qubits) == 2:
                self._entangle(step.matrix, *qubits)
            else:
                self.add(_in_small_gates(step.operation.definition), qubits)

    def finish(self) -> list[Pulse]:
        if not any(pulse.name == "measure" for pulse in self._pulses):
            for qubit in range(len(self._held)):
                self._release(qubit)
                turns = cmath.phase(self._held[qubit][1, 1] / self._held[qubit][0, 0]) / math.tau
                if abs(turns) > _ROUNDING:
                    self._emit(Pulse("gpi", (qubit,)), Pulse("gpi", (qubit,), turns / 2 % 1))
        return self._pulses

    def _emit(self, *pulses: Pulse) -> None:
        self._pulses += pulses
        self._used.update(pulses[0].qubits)

    def _hold(self, matrix: ComplexArray, qubit: int) -> None:
        self._held[qubit] = matrix @ self._held[qubit]

    def _entangle(self, matrix: ComplexArray, low: int, high: int) -> None:
        if np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()):
            self._diagonal(matrix.diagonal(), low, high)
        elif np.array_equal(matrix, np.eye(4)[[0, 3, 2, 1]]):
            self._hold(_H, high)
            self._diagonal(np.array([1, 1, 1, -1]), low, high)
            self._hold(_H, high)
        else:
            weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)  # None keeps tiny angles.
            self._hold(weyl.K2r, low)
            self._hold(weyl.K2l, high)
            for angle, basis in zip((weyl.a, weyl.b, weyl.c), _TO_Z, strict=True):
                for qubit in (low, high):
                    self._hold(basis, qubit)
                self._diagonal(np.exp(1j * angle * np.array([1, -1, -1, 1])), low, high)
                for qubit in (low, high):
                    self._hold(basis.conj().T, qubit)
            self._hold(weyl.K1r, low)
            self._hold(weyl.K1l, high)

    def _diagonal(self, entries: ComplexArray, low: int, high: int) -> None:
        """Any diagonal gate is RZZ(θ) with |θ| ≤ π/2 and a phase on each qubit."""
        angle = cmath.phase(entries[1] * entries[2] / (entries[0] * entries[3])) / 2
        if angle < _ROUNDING - math.pi / 2:
            angle = math.pi / 2
        if abs(angle) > _ROUNDING:
            flip = _X if angle < 0 else _IDENTITY
            self._hold(flip, low)
            self._release(low)
            self._release(high)
            self._emit(Pulse("zz", (low, high), abs(angle) / math.tau))
            self._hold(flip, low)
        for qubit, entry in ((low, entries[1]), (high, entries[2])):
            self._hold(np.diag([1, entry / entries[0] * cmath.exp(-1j * angle)]), qubit)

    def _release(self, qubit: int) -> None:
        """Emit the pulses of the held matrix RZ(α)·RY(θ)·RZ(β), holding back a rotation about Z."""
        (a, b), (c, d) = self._held[qubit].tolist()
        root = cmath.sqrt(a * d - b * c)
        theta = 2 * math.atan2(abs(c), abs(d))
        total, difference = 2 * cmath.phase(d / root), 2 * cmath.phase(c / root)
        axis = (math.pi - total + difference) / 2
        if theta < _ROUNDING:
            pulses = []
        elif theta > math.pi - _ROUNDING:
            pulses = [("gpi", axis)]
        elif abs(theta - math.pi / 2) < _ROUNDING:
            pulses = [("gpi2", axis)]
        else:
            pulses = [("gpi2", axis - math.pi / 2), ("gpi2", axis + math.pi / 2 - theta)]
            total += theta
        for name, angle in pulses:
            self._emit(Pulse(name, (qubit,), angle / math.tau % 1))
        self._held[qubit] = np.diag([1, cmath.exp(1j * total)])
