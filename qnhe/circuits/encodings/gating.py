"""Controlled encodings that rely on their ancillas starting in |0⟩."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit

from qnhe.circuits.gates.wrappers import Adjoint, Controlled, LazyGate


class Gateable(LazyGate):
    """The unitary of an encoding, which knows how to switch itself off on zero ancillas."""

    exact = False
    """Whether that is a true control on every state, which the simulator applies faster."""

    def lay(self, circuit: QuantumCircuit, control: list[int]) -> None:
        """Append the encoding, under the one qubit in ``control`` if there is one."""
        raise NotImplementedError

    def build(self, circuit: QuantumCircuit) -> None:
        self.lay(circuit, [])

    def build_controlled(self, circuit: QuantumCircuit) -> None:
        if self.exact:
            self.lay(circuit, [self.num_qubits])
        else:
            super().build_controlled(circuit)


class Gated(LazyGate):
    """On zero ancillas: the block of ``gate`` if the highest qubit is 1, and nothing if it is 0."""

    gate: Gateable

    def __init__(self, gate: Gateable) -> None:
        super().__init__(f"gated_{gate.name}", gate.num_qubits + 1, gate=gate)

    def build(self, circuit: QuantumCircuit) -> None:
        self.gate.lay(circuit, [self.gate.num_qubits])


def gated(gate: LazyGate) -> LazyGate:
    """The cheapest known controlled form of an encoding's unitary."""
    match gate:
        case Gateable(exact=False):
            return Gated(gate)
        case Adjoint(gate=Gateable(exact=False) as forward):
            return Gated(forward).inverse()
    return Controlled(gate)
