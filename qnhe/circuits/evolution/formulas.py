"""Time evolution e^(−iHt) under a Hermitian operator."""

from __future__ import annotations

import itertools
import math

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import PauliList, SparsePauliOp

from qnhe.circuits.gates.lazy import Angle
from qnhe.circuits.gates.wrappers import LazyGate, Repeat

Term = tuple[str, tuple[int, ...], float]
"""Pauli letters, the qubits that they act on, and a real weight."""

_FEW_TERMS = 1024
_MANY_TERMS = 16_384
_ARC_OVER_CHORD = math.pi / 3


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
            elif paired and isinstance(angle, float) and abs(angle) == math.pi / 4:
                circuit.cz(*qubits[-2:])  # One gate on every device, where RZZ may take two.
                circuit.rz(2 * angle, qubits[-2:])
                circuit.global_phase += angle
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
    """e^(−iHt) by ``steps`` steps of the symmetric second-order product formula.

    The first term is outermost. The last terms, as far as they commute, act once in the middle.
    """
    terms, outer = pauli_terms(hamiltonian), _before_commuting_tail(hamiltonian.paulis)
    halves = [(letters, qubits, weight / 2) for letters, qubits, weight in terms[:outer]]
    sequence = (*halves, *terms[outer:], *halves[::-1])
    step = PauliRotations(sequence, hamiltonian.num_qubits, time / steps)
    return step if steps == 1 else Repeat(step, steps)


def _before_commuting_tail(paulis: PauliList) -> int:
    if not paulis.x.any():
        return 0
    clashes = (k for k in range(len(paulis))[::-1] if paulis[k:].anticommutes(paulis[k]).any())
    return next(clashes, -1) + 1


def trotter_constant(hamiltonian: SparsePauliOp) -> float:
    """A number c such that one step S(τ) of :func:`product_formula` has ‖S(τ) − e^(−iHτ)‖ ≤ c|τ|³.

    With T_k the sum of the terms after H_k, the error is at most |τ|³ times
    Σ_k ‖[T_k, [T_k, H_k]]‖/12 + ‖[H_k, [H_k, T_k]]‖/24 (Childs, Su, Tran, Wiebe and Zhu, "Theory of
    Trotter error with commutator scaling"). A commutator of Pauli strings has norm 0 or 2, so the
    bound needs only the table of which terms anticommute. It is zero if they all commute.
    """
    paulis, weights = hamiltonian.paulis, abs(hamiltonian.coeffs)
    if not paulis.x.any():
        return 0.0
    if len(weights) <= _FEW_TERMS:
        table = _anticommuting(paulis, paulis)
        later = np.triu(np.broadcast_to(weights, table.shape), 1)
        clashing = later * table
        total = clashing.sum(axis=1)
        # A term fails to commute with a product if it anticommutes with exactly one factor.
        with_product = (later - 2 * clashing) @ table + total[:, None]
        return float(weights @ (clashing * with_product).sum(axis=1) / 3 + weights**2 @ total / 6)
    # Counting the terms that anticommute with either factor spares the product of tables.
    total = np.full(len(weights), weights.sum())
    if len(weights) <= _MANY_TERMS:
        for start in range(0, len(weights), _FEW_TERMS):
            rows = slice(start, start + _FEW_TERMS)
            total[rows] = _anticommuting(paulis[rows], paulis) @ weights
    return float(weights @ total**2 / 3 + weights**2 @ total / 6)


def _anticommuting(rows: PauliList, columns: PauliList) -> np.ndarray:
    left, right = np.hstack([rows.x, rows.z]), np.hstack([columns.z, columns.x])
    return np.asarray(left.astype(np.float32) @ right.T.astype(np.float32) % 2)


def trotter_steps(constant: float, time: float, shift: float) -> int:
    """The steps for ``time`` after which no energy of the product formula is off by over ``shift``.

    Two unitaries within cτ³ have eigenvalues that pair off within cτ³, which is an energy of
    2·arcsin(cτ³/2)/τ. The result assumes ``shift``·|``time``| ≤ 1.
    """
    return max(1, math.ceil(abs(time) * math.sqrt(_ARC_OVER_CHORD * constant / shift)))
