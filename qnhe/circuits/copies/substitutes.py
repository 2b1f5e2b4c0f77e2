"""Measuring Tr(ρPρQᵀ) on two copies of ρ, which lie on qubits 0…n−1 and n…2n−1.

A label P + Q has P on the rows of the vectorised ρ. Its substitute operator is
B = (P ⊗ Qᵀ) · SWAP (Shang, Chen, Lu, Pan and Chen, equation 7), a product over the pairs of
qubits (k, n + k).
"""

from __future__ import annotations

import functools

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Operator

from qnhe.arrays import ComplexArray
from qnhe.circuits.copies.overlaps import register_swap
from qnhe.circuits.gates.states import PrepareState

BELL = "II"
"""The basis of a pair whose two letters are the same."""


def site_letters(label: str) -> list[str]:
    """The row and column letters of each site, site 0 first."""
    half = len(label) // 2
    return [row + column for row, column in zip(label[:half], label[half:], strict=True)][::-1]


def substitute_circuit(label: str) -> QuantumCircuit:
    """The unitary B of a Pauli label."""
    circuit = register_swap(len(label) // 2)
    for qubit, letter in enumerate(reversed(label)):
        if letter != "I":
            getattr(circuit, letter.lower())(qubit)
    circuit.global_phase = np.pi * label[len(label) // 2 :].count("Y")
    return circuit


def pair_basis(letters: str) -> str:
    """The name of the basis that diagonalises B on one pair. The 16 operators need seven."""
    return BELL if letters[0] == letters[1] else "".join(sorted(letters))


def basis_change(bases: tuple[str, ...]) -> QuantumCircuit:
    """The rotation of each pair into its basis: one CX for the Bell basis, and otherwise two."""
    circuit = QuantumCircuit(2 * len(bases))
    for low, basis in enumerate(bases):
        high = low + len(bases)
        if basis == BELL:
            circuit.cx(low, high)
            circuit.h(low)
            continue
        product = basis[1] if "I" in basis else min(set("XYZ") - set(basis))
        if product == "Y":
            circuit.sdg([low, high])
        if product != "Z":
            circuit.h([low, high])
        circuit.cx(low, high)
        circuit.sdg(low)
        if "I" not in basis:
            circuit.x(high)
        circuit.ch(high, low)
    return circuit


@functools.cache
def pair_eigenvalues(letters: str) -> ComplexArray:
    """The eigenvalue of B on one pair for each outcome in its basis, low bit + 2 · high bit."""
    change = Operator(basis_change((pair_basis(letters),))).data
    diagonal = np.diag(change @ Operator(substitute_circuit(letters)).data @ change.conj().T)
    return np.asarray(np.round(diagonal))


def exchange_mixture(num_qubits: int, sign: int, layout: str) -> QuantumCircuit:
    """The even mixture of all states of two registers on which SWAP is ``sign``.

    These are the products of Bell pairs with an even or an odd number of singlets. A superposition
    of their labels is dephased through the ancillas above the registers, and then decoded.
    """
    width = 2 * num_qubits
    labels = np.arange(1 << width)
    allowed = np.bitwise_count(labels & labels >> num_qubits) % 2 == (sign < 0)
    noted = range(width if allowed.sum() > 1 else 0)
    circuit = QuantumCircuit(width + (1 if layout == "reset" else len(noted)))
    circuit.append(PrepareState(allowed), range(width))
    for qubit in noted:
        circuit.cx(qubit, width if layout == "reset" else width + qubit)
        if layout == "reset":
            circuit.reset(width)
    return circuit.compose(basis_change((BELL,) * num_qubits).inverse(), range(width))
