"""Reflections and phases about a block, for encodings whose work qubits are always clean.

The test for the block is computed into one work qubit, so that a phase takes a single rotation
and every AND can be uncomputed by measurement.
"""

from __future__ import annotations

import math

from qiskit.circuit import QuantumCircuit

from qnhe.circuits.gates.lazy import Angle
from qnhe.circuits.gates.logic import conjunction, matching
from qnhe.circuits.gates.reflections import (
    ProjectorPhase,
    Reflection,
    phase_where_one,
    rz_where_one,
)
from qnhe.circuits.gates.wiring import COMPUTE_AND
from qnhe.circuits.gates.wrappers import LazyGate, steps


def _test(num_flags: int, num_qubits: int) -> tuple[QuantumCircuit, int]:
    """A circuit after which one qubit says whether all flags are zero, and that qubit."""
    circuit = QuantumCircuit(num_qubits)
    left = list(range(num_flags))
    circuit.x(left)
    for work in range(num_qubits - num_flags + 1, num_qubits):
        circuit.append(COMPUTE_AND, [*left[:2], work], copy=False)
        left = [*left[2:], work]
    return circuit, left[0]


def _around(circuit: QuantumCircuit, test: QuantumCircuit, middle: QuantumCircuit) -> None:
    circuit.compose(test, range(test.num_qubits), inplace=True)
    circuit.compose(middle, inplace=True)
    for operation, qubits in reversed(steps(test)):
        circuit.append(operation.inverse(), qubits, copy=False)


class CleanReflection(Reflection):
    """2Π − 1, with one work qubit fewer than there are flags."""

    def _negate(self, circuit: QuantumCircuit, control: list[int]) -> None:
        test, inside = _test(self.num_flags, self.num_qubits)
        middle = QuantumCircuit(circuit.num_qubits)
        if control:
            middle.cz(control[0], inside)
        else:
            middle.p(math.pi, inside)
        _around(circuit, test, middle)


class CleanPhase(ProjectorPhase):
    """A :class:`ProjectorPhase` with one work qubit fewer than there are flags."""

    angle: Angle

    def _turn(self, circuit: QuantumCircuit, control: list[int]) -> None:
        test, inside = _test(self.num_flags, self.num_qubits)
        if self.signed:
            test.cx(self.num_flags, inside)
        middle = QuantumCircuit(circuit.num_qubits)
        rz_where_one(middle, 2 * self.angle, control, inside)
        _around(circuit, test, middle)


class WidePhase(ProjectorPhase):
    """An unsigned :class:`ProjectorPhase` on any number of flags, with a clean work qubit.

    Without one, a phase on n qubits takes about n² rotations. With one it takes four.
    """

    def _turn(self, circuit: QuantumCircuit, control: list[int]) -> None:
        flags = range(self.num_flags)
        *spare, target = range(self.num_flags, self.num_qubits)
        phase_where_one(circuit, -self.angle, control)
        with matching(circuit, flags, 0), conjunction(circuit, flags, spare, keep=1) as ones:
            rz_where_one(circuit, -4 * self.angle, ones + control, target)


class CleanMarker(LazyGate):
    """Flips the qubit above the flags where they are all zero. One work qubit fewer follows it."""

    num_flags: int

    def __init__(self, num_flags: int) -> None:
        super().__init__("marker", 2 * num_flags, num_flags=num_flags)

    def adjoint(self) -> LazyGate:
        return self

    def build(self, circuit: QuantumCircuit) -> None:
        test, inside = _test(self.num_flags, self.num_qubits)
        middle = QuantumCircuit(circuit.num_qubits)
        middle.cx(inside, self.num_flags)
        _around(circuit, test, middle)
