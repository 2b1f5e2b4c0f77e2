"""A filter applied to a start state: the maximally mixed one, or a trial state."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit

from qnhe.circuits.gates.states import MaximallyMixed
from qnhe.circuits.gates.wrappers import LazyGate
from qnhe.circuits.states.start import Start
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


class FilteredTrial(FilteredMixture):
    """As :class:`FilteredMixture`, from the state that ``start`` prepares.

    Any qubits of ``start`` above the system are the reference.
    """

    start: LazyGate

    def __init__(self, gate: LazyGate, dimension: int, start: LazyGate) -> None:
        width = gate.num_qubits + start.num_qubits - qubits_for(dimension)
        LazyGate.__init__(
            self, "filtered_trial", width, gate=gate, dimension=dimension, start=start
        )

    def build(self, circuit: QuantumCircuit) -> None:
        circuit.append(self.start, [*self.system, *self.reference])
        circuit.append(self.gate, range(self.gate.num_qubits))


def filtered(gate: LazyGate, start: Start) -> FilteredMixture:
    """``gate`` on the start state, which must be unitary."""
    if not start.promised:
        return FilteredMixture(gate, start.dimension)
    return FilteredTrial(gate, start.dimension, start.as_gate())
