"""Helpers shared by the tests."""

from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

from qnhe.compilation.unrolling import unrolled


def random_matrix(size, seed):
    """A complex, non-normal matrix whose norm is near 2."""
    rng = np.random.default_rng(seed)
    return (rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))) / np.sqrt(2 * size)


def elementary(item):
    """A gate or circuit in Qiskit's own gates, so that no qnhe code simulates it."""
    circuit = QuantumCircuit(item.num_qubits)
    circuit.compose(item, inplace=True)
    return unrolled(circuit)


def unitary_of(item):
    return Operator(elementary(item)).data


def columns_of(item, count):
    """The first ``count`` columns of a gate's or circuit's unitary."""
    circuit = elementary(item)
    if circuit.num_qubits <= 7:
        return Operator(circuit).data[:, :count]
    size = 2**circuit.num_qubits
    return np.array([Statevector.from_int(k, size).evolve(circuit).data for k in range(count)]).T


def singular_transform(matrix, function, parity):
    """Σ f(σ) |u⟩⟨v| for odd parity, and Σ f(σ) |v⟩⟨v| for even."""
    left, values, right = np.linalg.svd(matrix)
    return ((left if parity % 2 else right.conj().T) * function(values)) @ right


def run_example(heading, **names):
    """Run the example that needs an account under this heading of docs/backend-objects.md."""
    page = Path(__file__).parents[1] / "docs" / "backend-objects.md"
    section = page.read_text(encoding="utf-8").partition(f"## {heading}\n")[2]
    exec(section.partition("```py\n")[2].partition("```")[0], names)
    return names["result"]
