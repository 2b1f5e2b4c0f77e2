"""Time evolution e^(−iHt) under a Hermitian operator."""

from __future__ import annotations

import itertools

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qnhe.circuits.gates import LazyGate, Repeat
from qnhe.circuits.lazy import Angle
from qnhe.circuits.matrices import DenseUnitary
from qnhe.operators.types import ComplexArray

Term = tuple[str, tuple[int, ...], float]
"""Pauli letters, the qubits that they act on, and a real weight."""


class PauliRotations(LazyGate):
    """Π_k e^(−i·time·weight_k·P_k), the first term acting first."""

    terms: tuple[Term, ...]
    time: Angle

    def __init__(self, terms: tuple[Term, ...], num_qubits: int, time: Angle) -> None:
        super().__init__("pauli_rotations", num_qubits, terms=terms, time=time)

    def adjoint(self) -> LazyGate:
        return self.replace(terms=self.terms[::-1], time=-self.time)

    def build(self, circuit: QuantumCircuit) -> None:
        self._rotate(circuit, None)

    def build_controlled(self, circuit: QuantumCircuit) -> None:
        self._rotate(circuit, self.num_qubits)

    def _rotate(self, circuit: QuantumCircuit, control: int | None) -> None:
        for letters, qubits, weight in self.terms:
            angle = weight * self.time
            if not qubits:
                if control is None:
                    circuit.global_phase -= angle
                else:
                    circuit.p(-angle, control)
                continue
            # Collect the parity on the last qubit; a two-qubit rotation does the last CX itself.
            paired = control is None and len(qubits) > 1
            parity = QuantumCircuit(circuit.num_qubits)
            for letter, qubit in zip(letters, qubits, strict=True):
                if letter == "X":
                    parity.h(qubit)
                elif letter == "Y":
                    parity.sx(qubit)
            for source, target in itertools.pairwise(qubits[:-1] if paired else qubits):
                parity.cx(source, target)
            circuit.compose(parity, inplace=True)
            if control is not None:
                circuit.crz(2 * angle, control, qubits[-1])
            elif paired:
                circuit.rzz(2 * angle, *qubits[-2:])
            else:
                circuit.rz(2 * angle, qubits[-1])
            circuit.compose(parity.inverse(), inplace=True)


def pauli_terms(hamiltonian: SparsePauliOp) -> tuple[Term, ...]:
    """The terms of a Hermitian Pauli sum."""
    return tuple(
        (letters, tuple(qubits), float(weight.real))
        for letters, qubits, weight in hamiltonian.to_sparse_list()
    )


def product_formula(hamiltonian: SparsePauliOp, time: Angle, steps: int) -> LazyGate:
    """e^(−iHt) by ``steps`` steps of the symmetric second-order product formula."""
    *rest, last = pauli_terms(hamiltonian)
    halves = [(letters, qubits, weight / 2) for letters, qubits, weight in rest]
    step = PauliRotations((*halves, last, *halves[::-1]), hamiltonian.num_qubits, time / steps)
    return step if steps == 1 else Repeat(step, steps)


def exact_evolution(hamiltonian: ComplexArray, time: float) -> DenseUnitary:
    """e^(−iHt) from the eigenvectors of H. This is classical help, which callers declare."""
    energies, vectors = np.linalg.eigh(hamiltonian)
    return DenseUnitary((vectors * np.exp(-1j * time * energies)) @ vectors.conj().T, "evolution")
