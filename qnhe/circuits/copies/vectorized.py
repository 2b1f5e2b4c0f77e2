"""The vectorised state |ρ⟩ itself, from a circuit that prepares a purification of ρ."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit

from qnhe import limits
from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.gates.states import MaximallyMixed
from qnhe.circuits.gates.wrappers import Conjugation, as_gate
from qnhe.errors import InputError


def density_encoding(purification: QuantumCircuit, num_qubits: int) -> BlockEncoding:
    """A block encoding, with α = 1, of the state ρ that a circuit leaves on its lowest qubits.

    It is U† · SWAP · U, with U on the ancillas (Shang, Chen, Lu, Pan and Chen, equations 15 and
    16). The circuit U must be unitary, so any resets must be deferred.
    """
    if not isinstance(purification, QuantumCircuit):
        raise InputError(f"Expected a QuantumCircuit, not a {type(purification).__name__}.")
    if limits.whole("num_qubits", num_qubits) > purification.num_qubits:
        raise InputError(
            f"The circuit has only {purification.num_qubits} qubits, not {num_qubits}."
        )
    circuit = QuantumCircuit(num_qubits + purification.num_qubits)
    swap = circuit.copy()
    swap.swap(range(num_qubits), range(num_qubits, 2 * num_qubits))
    ancillas = range(num_qubits, circuit.num_qubits)
    circuit.append(Conjugation(as_gate(purification), swap, ancillas, "density"), circuit.qubits)
    return BlockEncoding.from_circuit(circuit, alpha=1.0, num_system_qubits=num_qubits)


def vectorized_state(purification: QuantumCircuit, num_qubits: int) -> QuantumCircuit:
    """A circuit that leaves |ρ⟩ on its 2n lowest qubits whenever all the others read zero.

    It applies :func:`density_encoding` to the rows, the upper n qubits, of Σ_k |k⟩|k⟩ (equation
    17). It succeeds with probability Tr ρ² / 2^n.
    """
    encoding = density_encoding(purification, num_qubits)
    circuit = QuantumCircuit(num_qubits + encoding.num_qubits)
    circuit.append(MaximallyMixed(1 << num_qubits), range(2 * num_qubits))
    circuit.append(encoding.gate, range(num_qubits, circuit.num_qubits))
    return circuit
