"""The dilation of a dense matrix, kept factored."""

from __future__ import annotations

import numpy as np
from qiskit.circuit import QuantumCircuit

from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.diagonal import Diagonal
from qnhe.circuits.encodings.gating import Gateable, gated
from qnhe.circuits.fitting import FittedUnitary
from qnhe.circuits.gates import Block, LazyGate
from qnhe.circuits.matrices import DenseUnitary, MultiplexedRY, Phases
from qnhe.operators.types import ComplexArray, SquareOperator

DILATION = "singular value decomposition of the operator, for its dense block encoding"


def dense_encoding(operator: SquareOperator, *, lean: bool = False) -> BlockEncoding:
    """Encode A = UΣV† at α = ‖A‖ as V†, a multiplexed rotation of one ancilla, and U.

    The ``lean`` form has fewer gates, and the other simulates faster.
    """
    left, values, right = np.linalg.svd(operator.to_matrix())
    alpha, n = float(values[0]) or 1.0, operator.num_qubits
    gate: LazyGate
    if lean:
        gate = _Dilation(left, Diagonal(values / alpha), right)
    else:
        cosines = np.pad(values / alpha, (0, (1 << n) - len(values)))
        circuit = QuantumCircuit(n + 1)
        circuit.append(DenseUnitary(right), range(n))
        circuit.append(MultiplexedRY(2 * np.arccos(cosines), n), [n, *range(n)])
        circuit.append(DenseUnitary(left), range(n))
        gate = Block(circuit, "dilation")
    return BlockEncoding(
        gate=gate,
        alpha=alpha,
        dimension=operator.dimension,
        flags=(n,),
        method="dense",
        classical_inputs=(DILATION,),
        operator=operator,
    )


class _Dilation(Gateable):
    """The block ``left``·``middle``·``right``."""

    left: ComplexArray
    middle: Diagonal
    right: ComplexArray

    def __init__(self, left: ComplexArray, middle: Diagonal, right: ComplexArray) -> None:
        super().__init__("dilation", middle.num_qubits, left=left, middle=middle, right=right)

    def lay(self, circuit: QuantumCircuit, control: list[int]) -> None:
        system = list(range(self.num_qubits - 1))
        circuit.append(FittedUnitary(self.right), system)
        circuit.append(gated(self.middle) if control else self.middle, circuit.qubits)
        if not control:
            circuit.append(FittedUnitary(self.left), system)
            return
        import scipy.linalg

        # With UV† = QDQ†, A = Q·D·(Q†V)·Σ·V†, and only the two diagonals need the control.
        triangle, basis = scipy.linalg.schur(self.left @ self.right, output="complex")
        angles = np.pad(np.angle(triangle.diagonal()), (1 << len(system), 0))
        circuit.append(FittedUnitary((self.right @ basis).conj().T), system)
        circuit.append(Phases(angles), system + control)
        circuit.append(FittedUnitary(basis), system)
