"""One jump of a Lindbladian as a gate with one ancilla, and how far that gate is from exact."""

from __future__ import annotations

import math

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import PauliList, SparsePauliOp

from qnhe.circuits.evolution import product_formula
from qnhe.circuits.gates import Block, LazyGate
from qnhe.circuits.jumps import jump_dilation
from qnhe.operators.doubled import split_identity
from qnhe.operators.paulis import pauli_sum
from qnhe.operators.properties import as_pauli_sum
from qnhe.operators.types import ComplexArray, PauliSum, SquareOperator

DENSE_JUMP = (
    "singular vectors of a jump given as a matrix on three or more qubits, for its dilation"
)

_LOCAL_QUBITS = 3
_ROUNDING = 1e-14


class Dissipator:
    """The channel e^(τD), for D[ρ] = FρF† − ½{F†F, ρ}, as exp(−iθ·[[0, F†], [F, 0]]) and a reset.

    In general θ = √τ, which is right to first order in τ. For decay (F² = 0) and for dephasing
    (F² ∝ I), with F a multiple of a partial isometry, another angle makes the channel exact.

    Attributes:
        terms: F, less its trace if that leaves D unchanged.
        support: The qubits that F acts on.
        strength: A bound on ‖F‖².
        constant: The gate's channel is within constant·τ² of e^(τD) in the diamond norm.
        classical_inputs: The classical help that the gate takes.
    """

    def __init__(self, jump: SquareOperator) -> None:
        self.terms = as_pauli_sum(jump).terms
        weights = self.terms.coeffs
        if abs((weights * weights[np.argmax(abs(weights))].conj()).imag).max() == 0:
            self.terms = split_identity(self.terms)[1]
        x, z, weights = self.terms.paulis.x, self.terms.paulis.z, self.terms.coeffs
        self.support: list[int] = np.flatnonzero((x | z).any(axis=0)).tolist()
        self.classical_inputs: tuple[str, ...] = ()
        self._matrix: ComplexArray | None = None
        self._exact_turns = 0
        if isinstance(jump, PauliSum) and len(self.support) > _LOCAL_QUBITS:
            self.strength = float(abs(weights).sum()) ** 2
            reach = float(abs(weights.real).sum() + abs(weights.imag).sum())
        elif self.support:
            local = PauliList.from_symplectic(z[:, self.support], x[:, self.support])
            self._matrix = PauliSum(SparsePauliOp(local, weights)).to_matrix()
            reach = float(np.linalg.norm(self._matrix, 2))
            self.strength = reach**2
            self._exact_turns = _exact_turns(self._matrix / reach)
            if not isinstance(jump, PauliSum) and len(self.support) >= _LOCAL_QUBITS:
                self.classical_inputs = (DENSE_JUMP,)
        else:
            self.strength = reach = 0.0
        # Odd powers of θ flip the ancilla, so the remainder is the fourth-order one, (2θ·reach)⁴/24.
        # The remainder of e^(τD) after its first order is at most (2τ‖F‖²)²/2.
        self.constant = 0.0 if self._exact_turns else 2 / 3 * reach**4 + 2 * self.strength**2

    def gate(self, time: float) -> LazyGate:
        """The dilation for a step of length ``time``, with the ancilla above the whole system."""
        angle, ancilla = math.sqrt(time), self.terms.num_qubits
        if self._matrix is None:
            real, imaginary = (
                SparsePauliOp(letter).tensor(SparsePauliOp(self.terms.paulis, part))
                for letter, part in (("X", self.terms.coeffs.real), ("Y", self.terms.coeffs.imag))
            )
            return product_formula(pauli_sum(real + imaginary).terms, angle, 1)
        if turns := self._exact_turns:
            chance = -math.expm1(-turns * self.strength * time) / turns
            angle = math.asin(math.sqrt(chance)) / math.sqrt(self.strength)
        circuit = QuantumCircuit(ancilla + 1)
        circuit.append(jump_dilation(self._matrix, angle), [*self.support, ancilla])
        return Block(circuit, "jump")


def _exact_turns(unit: ComplexArray) -> int:
    """1 for decay, 2 for dephasing and 0 otherwise, for a jump of norm one.

    With m for that number, the jump has acted on its initial space an odd number of times with
    probability (1 − e^(−m·τ))/m.
    """
    square = unit @ unit
    if abs(unit @ unit.conj().T @ unit - unit).max() > _ROUNDING:
        return 0
    if abs(square).max() <= _ROUNDING:
        return 1
    return 2 if abs(square - square[0, 0] * np.eye(len(unit))).max() <= _ROUNDING else 0
