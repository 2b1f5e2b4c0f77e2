"""Pauli sums as linear combinations of unitaries."""

from __future__ import annotations

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import XGate, YGate, ZGate

from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.gates import Block, Conjugation
from qnhe.circuits.matrices import Phases
from qnhe.circuits.states import PrepareState
from qnhe.operators.types import PauliSum, qubits_for

_LETTERS = {"X": XGate(), "Y": YGate(), "Z": ZGate()}


def pauli_encoding(operator: PauliSum) -> BlockEncoding:
    """Encode Σ c_k P_k at α = Σ|c_k|, with a binary index and no work qubits."""
    weights, n = operator.terms.coeffs, operator.num_qubits
    index = list(range(n, n + qubits_for(len(weights))))
    select = QuantumCircuit(n + len(index))
    select.append(Phases(np.angle(weights)), index)
    for k, (letters, qubits, _) in enumerate(operator.terms.to_sparse_list()):
        for letter, qubit in zip(letters, qubits, strict=True):
            gate = _LETTERS[letter].control(len(index), ctrl_state=k, annotated=False)
            select.append(gate, [*index, qubit])
    prepare = PrepareState(np.sqrt(abs(weights)))
    return BlockEncoding(
        gate=Conjugation(prepare, Block(select, "select"), index, name="pauli_sum"),
        alpha=float(abs(weights).sum()),
        dimension=operator.dimension,
        flags=tuple(index),
        method="pauli",
        operator=operator,
    )
