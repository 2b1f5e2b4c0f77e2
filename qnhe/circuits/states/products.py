"""Product states: from a label, or optimised from an operator's Pauli weights."""

from __future__ import annotations

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qnhe.arrays import RealArray
from qnhe.circuits.gates.wrappers import Block, LazyGate
from qnhe.errors import InputError
from qnhe.operators.types import qubits_for

AXES = {
    "0": (0, 0, 1),
    "1": (0, 0, -1),
    "+": (1, 0, 0),
    "-": (-1, 0, 0),
    "r": (0, 1, 0),
    "l": (0, -1, 0),
}
"""The Bloch vector of each letter of a label, as in Qiskit."""

_RANDOM_STARTS = 6
_SWEEPS = 60


def labelled_state(label: str, dimension: int) -> LazyGate:
    """The state of a label such as ``"0101"`` or ``"++0-"``, whose last letter is qubit 0.

    Raises:
        InputError: If the label has the wrong length, or reaches beyond ``dimension`` states.
    """
    if len(label) != qubits_for(dimension):
        raise InputError(
            f"The start label {label!r} needs a letter for each of {qubits_for(dimension)} qubits."
        )
    highest = int("".join("0" if letter == "0" else "1" for letter in label), 2)
    if highest >= dimension:
        raise InputError(
            f"The start label {label!r} holds basis state {highest}, "
            f"but the operator has only {dimension} states."
        )
    return _from_bloch(np.array([AXES[letter] for letter in reversed(label)], dtype=float))


def lowest_product(energy: SparsePauliOp) -> LazyGate:
    """A product state of low ⟨``energy``⟩, for a Hermitian Pauli sum.

    The expectation is linear in each qubit's Bloch vector. So each qubit in turn is set against
    the field of the others, from several starts, until nothing moves. No matrix is formed. The
    result is a local minimum.
    """
    paulis = energy.paulis
    letters = np.where(paulis.x, np.where(paulis.z, 2, 1), np.where(paulis.z, 3, 0))
    rng = np.random.default_rng(0)
    uniform = np.repeat(np.array(list(AXES.values()))[:, None, :], energy.num_qubits, axis=1)
    starts = np.concatenate([uniform, np.zeros((_RANDOM_STARTS, *uniform.shape[1:]))])
    starts += 0.1 * rng.normal(size=starts.shape)
    # means[start, qubit] holds ⟨I⟩, ⟨X⟩, ⟨Y⟩ and ⟨Z⟩.
    means = np.insert(starts / np.linalg.norm(starts, axis=2, keepdims=True), 0, 1, axis=2)
    for _ in range(_SWEEPS):
        before = means.copy()
        for qubit in range(energy.num_qubits):
            _align(means, qubit, letters, energy.coeffs.real)
        if abs(means - before).max() < 1e-6:
            break
    energies = _products(means, letters) @ energy.coeffs.real
    # Rounding must not choose among equal minima, or another machine would run other circuits.
    best = np.argmax(energies <= energies.min() + 1e-9 * abs(energy.coeffs).sum())
    return _from_bloch(means[best, :, 1:].round(6))


def _align(means: RealArray, qubit: int, letters: np.ndarray, weights: RealArray) -> None:
    """Turn one qubit against the field that the others put on it."""
    acting = letters[:, qubit] > 0
    others = letters[acting]
    own = np.eye(4)[others[:, qubit], 1:]
    others[:, qubit] = 0
    field = (_products(means, others) * weights[acting]) @ own
    strength = np.linalg.norm(field, axis=1)
    moved = strength > 0
    means[moved, qubit, 1:] = -field[moved] / strength[moved, None]


def _products(means: RealArray, letters: np.ndarray) -> RealArray:
    """The expectation of each Pauli string, for each start."""
    return np.asarray(means[:, np.arange(letters.shape[1]), letters].prod(axis=2))


def _from_bloch(vectors: RealArray) -> LazyGate:
    circuit = QuantumCircuit(len(vectors))
    for qubit, (x, y, z) in enumerate(vectors):
        if x or y or z < 0:
            circuit.u(np.arctan2(np.hypot(x, y), z), np.arctan2(y, x), 0, qubit)
    return Block(circuit, "product_state")
