"""The Hadamard test and the swap test."""

from __future__ import annotations

from qiskit.circuit import Operation, QuantumCircuit

from qnhe import limits
from qnhe.circuits.gates.wrappers import Controlled


def hadamard_test(
    unitary: QuantumCircuit | Operation, *, imaginary: bool = False
) -> QuantumCircuit:
    """The circuit whose highest qubit has ⟨Z⟩ = Re Tr(Uρ), or Im Tr(Uρ), for ρ on the others.

    Prepare ρ before it and measure the highest qubit after it.
    """
    controlled = Controlled(unitary)
    circuit = QuantumCircuit(controlled.num_qubits, name="hadamard_test")
    circuit.h(-1)
    circuit.append(controlled, circuit.qubits)
    if imaginary:
        circuit.sdg(-1)
    circuit.h(-1)
    return circuit


def swap_test(num_qubits: int) -> QuantumCircuit:
    """The circuit whose highest qubit has ⟨Z⟩ = Tr(ρσ), for two states of ``num_qubits`` below it.

    Prepare the states before it and measure the highest qubit after it.
    """
    limits.QUBITS.check(limits.whole("num_qubits", num_qubits))
    return hadamard_test(register_swap(num_qubits))


def register_swap(num_qubits: int) -> QuantumCircuit:
    """The exchange of the ``num_qubits`` lowest qubits with as many above them."""
    circuit = QuantumCircuit(2 * num_qubits)
    circuit.swap(range(num_qubits), range(num_qubits, 2 * num_qubits))
    return circuit
