"""The dilation of a dense matrix, kept factored."""

from __future__ import annotations

import numpy as np
from qiskit.circuit import QuantumCircuit

from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.gates import Block
from qnhe.circuits.matrices import DenseUnitary, MultiplexedRY
from qnhe.operators.types import SquareOperator

DILATION = "singular value decomposition of the operator, for its dense block encoding"


def dense_encoding(operator: SquareOperator) -> BlockEncoding:
    """Encode A = UΣV† at α = ‖A‖ as V†, a multiplexed rotation of one ancilla, and U."""
    left, values, right = np.linalg.svd(operator.to_matrix())
    alpha, n = float(values[0]) or 1.0, operator.num_qubits
    cosines = np.pad(values / alpha, (0, (1 << n) - len(values)))
    circuit = QuantumCircuit(n + 1)
    circuit.append(DenseUnitary(right), range(n))
    circuit.append(MultiplexedRY(2 * np.arccos(cosines), n), [n, *range(n)])
    circuit.append(DenseUnitary(left), range(n))
    return BlockEncoding(
        gate=Block(circuit, "dilation"),
        alpha=alpha,
        dimension=operator.dimension,
        flags=(n,),
        method="dense",
        classical_inputs=(DILATION,),
        operator=operator,
    )
