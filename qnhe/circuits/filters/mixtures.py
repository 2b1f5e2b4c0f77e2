"""A filter applied to the maximally mixed state, in which every eigenstate has the same weight."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit

from qnhe.circuits.gates.states import MaximallyMixed
from qnhe.circuits.gates.wrappers import LazyGate
from qnhe.operators.types import qubits_for


class FilteredMixture(LazyGate):
    """Entangle the system with a reference, then apply ``gate``, which has the system lowest.

    The reference is above the qubits of ``gate``, which keep their indices.
    """

    gate: LazyGate
    dimension: int

    def __init__(self, gate: LazyGate, dimension: int) -> None:
        width = gate.num_qubits + qubits_for(dimension)
        super().__init__("filtered_mixture", width, gate=gate, dimension=dimension)

    @property
    def system(self) -> range:
        """The qubits of the operator."""
        return range(qubits_for(self.dimension))

    @property
    def reference(self) -> range:
        """The qubits that purify the mixture."""
        return range(self.gate.num_qubits, self.num_qubits)

    def build(self, circuit: QuantumCircuit) -> None:
        circuit.append(MaximallyMixed(self.dimension), [*self.system, *self.reference])
        circuit.append(self.gate, range(self.gate.num_qubits))
