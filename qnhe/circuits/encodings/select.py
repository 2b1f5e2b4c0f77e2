"""Choosing a block encoding for an operator."""

from __future__ import annotations

import numpy as np
import scipy.sparse
from qiskit.quantum_info import SparsePauliOp

from qnhe import limits
from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.dense import dense_encoding
from qnhe.circuits.encodings.pauli import pauli_encoding
from qnhe.circuits.encodings.shift import Shifts
from qnhe.operators.convert import as_operator
from qnhe.operators.properties import as_pauli_sum
from qnhe.operators.types import Matrix, PauliSum, SquareOperator, Toeplitz

METHODS = ("auto", "pauli", "dense")
GOALS = ("gates", "qubits", "simulation")


def as_operand(value: object) -> SquareOperator | BlockEncoding:
    """A user's block encoding as it is, and any other operator in qnhe's own form."""
    return value if isinstance(value, BlockEncoding) else as_operator(value)


def block_encode(
    op: object, method: str = "auto", optimize: str = "gates", *, max_qubits: int | None = None
) -> BlockEncoding:
    """Encode ``op`` in a unitary."""
    limits.one_of("encoding", method, METHODS)
    limits.one_of("goal", optimize, GOALS)
    operator = as_operand(op)
    if isinstance(operator, BlockEncoding):
        return operator
    if method == "pauli" or (method == "auto" and isinstance(operator, PauliSum)):
        pauli_sum = as_pauli_sum(operator)
        if pauli_sum.terms.coeffs.any():
            return pauli_encoding(pauli_sum)
    return dense_encoding(operator)


def encode_shifts(
    op: object, method: str = "auto", optimize: str = "gates", *, max_qubits: int | None = None
) -> Shifts:
    """The encodings of ``op`` − z, with the operator's multiple of the identity merged into z."""
    operator = as_operand(op)
    centre = 0j
    if not isinstance(operator, BlockEncoding):
        operator, centre = _traceless(operator)
    return Shifts(block_encode(operator, method, optimize, max_qubits=max_qubits), centre)


def _traceless(operator: SquareOperator) -> tuple[SquareOperator, complex]:
    """Split off the multiple of the identity, unless nothing else would be left."""
    if isinstance(operator, PauliSum):
        terms: SparsePauliOp = operator.terms
        acting = (terms.paulis.x | terms.paulis.z).any(axis=1)
        if acting.any():
            return PauliSum(terms[acting]), complex(terms.coeffs[~acting].sum())
    elif isinstance(operator, Toeplitz):
        if bands := {offset: weight for offset, weight in operator.bands.items() if offset}:
            rest = Toeplitz(operator.dimension, bands, operator.periodic)
            return rest, complex(operator.bands.get(0, 0))
    elif isinstance(operator, Matrix):
        diagonal = operator.data.diagonal()
        centre = complex(diagonal[0] + np.mean(diagonal - diagonal[0]))
        data = operator.data - centre * scipy.sparse.eye_array(operator.dimension, format="csr")
        if abs(data).max() > 0:
            return Matrix(data), centre
    return operator, 0j
