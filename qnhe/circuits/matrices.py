"""Gates given by their matrix elements, which are synthesised only when someone asks."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate, UCRYGate, UnitaryGate

from qnhe.circuits.gates import LazyGate
from qnhe.operators.types import ComplexArray, qubits_for
from qnhe.polynomials.chebyshev import RealArray


class DenseUnitary(LazyGate):
    """A unitary matrix, extended by the identity to the next power of two."""

    matrix: ComplexArray

    def __init__(self, matrix: ArrayLike, name: str = "dense") -> None:
        given = np.asarray(matrix)
        num_qubits = qubits_for(len(given))
        full = np.eye(1 << num_qubits, dtype=complex)
        full[: len(given), : len(given)] = given
        super().__init__(name, num_qubits, matrix=full)

    def adjoint(self) -> LazyGate:
        return self.replace(matrix=self.matrix.conj().T.copy())

    def build(self, circuit: QuantumCircuit) -> None:
        circuit.append(UnitaryGate(self.matrix, check_input=False), circuit.qubits)

    def build_controlled(self, circuit: QuantumCircuit) -> None:
        import scipy.linalg

        triangle, basis = scipy.linalg.schur(self.matrix, output="complex")
        targets = circuit.qubits[:-1]
        circuit.append(DenseUnitary(basis.conj().T), targets)
        Phases(np.angle(np.diag(triangle))).build_controlled(circuit)
        circuit.append(DenseUnitary(basis), targets)


class Phases(LazyGate):
    """The diagonal gate Σ_k e^(i·angles[k]) |k⟩⟨k|, with missing angles zero."""

    angles: RealArray

    def __init__(self, angles: ArrayLike) -> None:
        num_qubits = qubits_for(np.size(angles))
        super().__init__("phases", num_qubits, angles=_padded(angles, 1 << num_qubits))

    def adjoint(self) -> LazyGate:
        return Phases(-self.angles)

    def build(self, circuit: QuantumCircuit) -> None:
        if self.angles.any():
            circuit.append(DiagonalGate(np.exp(1j * self.angles).tolist()), circuit.qubits)

    def build_controlled(self, circuit: QuantumCircuit) -> None:
        circuit.append(Phases(np.concatenate([0 * self.angles, self.angles])), circuit.qubits)


class MultiplexedRY(LazyGate):
    """RY(angles[k]) on qubit 0 where the higher qubits hold k, with missing angles zero."""

    angles: RealArray

    def __init__(self, angles: ArrayLike, num_selectors: int) -> None:
        super().__init__(
            "multiplexed_ry", num_selectors + 1, angles=_padded(angles, 1 << num_selectors)
        )

    def adjoint(self) -> LazyGate:
        return self.replace(angles=-self.angles)

    def build(self, circuit: QuantumCircuit) -> None:
        circuit.append(UCRYGate(self.angles.tolist()), circuit.qubits)

    def build_controlled(self, circuit: QuantumCircuit) -> None:
        angles = np.concatenate([0 * self.angles, self.angles])
        circuit.append(MultiplexedRY(angles, self.num_qubits), circuit.qubits)


def _padded(values: ArrayLike, length: int) -> RealArray:
    return np.pad(np.asarray(values, dtype=float), (0, length - np.size(values)))
