"""Reflections about, and phases on, the subspace Π in which all flag qubits are zero."""

from __future__ import annotations

import math

from qiskit.circuit import QuantumCircuit

from qnhe.circuits.gates import LazyGate
from qnhe.circuits.lazy import Angle


class Reflection(LazyGate):
    """2Π − 1."""

    def __init__(self, num_flags: int) -> None:
        super().__init__("reflection", num_flags)

    def adjoint(self) -> LazyGate:
        return self

    def build(self, circuit: QuantumCircuit) -> None:
        *controls, target = circuit.qubits
        if not controls:
            circuit.z(target)
            return
        circuit.global_phase = math.pi
        circuit.x(circuit.qubits)
        circuit.h(target)
        circuit.mcx(controls, target)
        circuit.h(target)
        circuit.x(circuit.qubits)


class ProjectorPhase(LazyGate):
    """e^(i·angle·(2Π − 1)). If ``signed``, Z on one more, highest qubit multiplies the angle."""

    angle: Angle
    signed: bool

    def __init__(self, num_flags: int, angle: Angle, signed: bool = False) -> None:
        super().__init__("projector_phase", num_flags + signed, angle=angle, signed=signed)

    def adjoint(self) -> LazyGate:
        return self.replace(angle=-self.angle)

    def build(self, circuit: QuantumCircuit) -> None:
        *controls, target = circuit.qubits
        if not controls:
            circuit.rz(-2 * self.angle, target)
        elif self.signed and len(controls) == 1:
            circuit.rzz(-2 * self.angle, controls[0], target)
        elif self.signed:
            circuit.x(controls)
            circuit.mcx(controls, target)
            circuit.rz(2 * self.angle, target)
            circuit.mcx(controls, target)
            circuit.x(controls)
        else:
            circuit.global_phase = -self.angle
            circuit.x(circuit.qubits)
            circuit.mcp(2 * self.angle, controls, target)
            circuit.x(circuit.qubits)
