"""Evolution whose direction a qubit chooses: e^(−iHt) where it is 0 and e^(+iHt) where it is 1.

This is e^(−it·Z⊗H), with the choosing qubit highest. It builds up the phase of a controlled
evolution in half the time, and controls no gate.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import SparsePauliOp

from qnhe import limits
from qnhe.arrays import ComplexArray
from qnhe.circuits.evolution.formulas import product_formula, trotter_constant, trotter_steps
from qnhe.circuits.filters.counters import Increment
from qnhe.circuits.gates.matrices import DenseUnitary, Phases
from qnhe.circuits.gates.wrappers import Conjugation, LazyGate, Repeat
from qnhe.errors import InputError
from qnhe.operators.convert import as_operator
from qnhe.operators.properties import is_hermitian
from qnhe.operators.types import PauliSum, qubits_for


class TwoWay(LazyGate):
    """``count`` uses of ``step``, a two-way evolution, or of its inverse if that is negative."""

    step: LazyGate
    count: int

    def __init__(self, step: LazyGate, count: int = 1) -> None:
        super().__init__("two_way", step.num_qubits, step=step, count=int(count))

    def adjoint(self) -> LazyGate:
        return self.replace(count=-self.count)

    def build(self, circuit: QuantumCircuit) -> None:
        step = self.step if self.count > 0 else self.step.inverse()
        circuit.append(Repeat(step, abs(self.count)), circuit.qubits)


Powers = Callable[[int], TwoWay]
"""Gives the k-th power of one two-way evolution."""

Evolution = Callable[[float, float], Powers]
"""Takes the time of the first power, and the most by which an energy may be off."""


def two_way_evolution(hamiltonian: object, time: float, steps: int = 1) -> TwoWay:
    """e^(−iHt) on the lower qubits where the highest is 0, and e^(+iHt) where it is 1.

    A Pauli sum evolves by ``steps`` steps of the second-order product formula. Any other operator
    evolves exactly, from its eigenvectors.
    """
    operator = as_operator(hamiltonian)
    if not is_hermitian(operator) or limits.finite("time", time).imag:
        raise InputError("Evolution needs a Hermitian operator and a real time.")
    if isinstance(operator, PauliSum):
        return _pauli_steps(operator.terms, time, limits.whole("steps", steps))
    return dense_evolution(operator.to_matrix())(time, 0.0)(1)


def pauli_evolution(hamiltonian: SparsePauliOp) -> Evolution:
    """By a product formula, or if the terms commute by one rotation each however long the time."""
    # Pauli sums are stored with their diagonal terms first. Those commute, so they go innermost.
    terms = hamiltonian[::-1]
    constant = trotter_constant(terms)

    def evolution(time: float, shift: float) -> Powers:
        if not constant:
            return lambda k: _pauli_steps(terms, k * time, 1)
        unit = _pauli_steps(terms, time, trotter_steps(constant, time, shift))
        return lambda k: TwoWay(unit.step, k * unit.count)

    return evolution


def _pauli_steps(terms: SparsePauliOp, time: float, steps: int) -> TwoWay:
    return TwoWay(product_formula(SparsePauliOp("Z").tensor(terms), time / steps, 1), steps)


def dense_evolution(hamiltonian: ComplexArray) -> Evolution:
    """Exactly, from the eigenvectors of H. This is classical help, which callers declare."""
    energies, vectors = np.linalg.eigh(hamiltonian)
    basis = DenseUnitary(vectors.conj().T, "eigenbasis")
    energies = np.pad(energies, (0, (1 << basis.num_qubits) - len(energies)))
    signed = np.concatenate([-energies, energies])
    return lambda time, shift: lambda k: TwoWay(Conjugation(basis, Phases(k * time * signed)))


def hopping_evolution(sites: int, hop: complex, periodic: bool) -> Evolution:
    """For Σ_k hop·|k + 1⟩⟨k| + h.c. on three or more sites, by a formula over layers of bonds."""
    # Each layer has norm |hop|. An odd ring has three layers, and anything else has two.
    later_layers = (1, 2) if periodic and sites % 2 else (1,)
    constant = abs(hop) ** 3 * sum(count**2 / 3 + count / 6 for count in later_layers)

    def evolution(time: float, shift: float) -> Powers:
        steps = trotter_steps(constant, time, shift)
        step = HoppingStep(sites, hop * time / steps, periodic)
        return lambda k: TwoWay(step, k * steps)

    return evolution


class HoppingStep(LazyGate):
    """One symmetric two-way step, for unit time, that never leaves the states below ``sites``."""

    sites: int
    hop: complex
    periodic: bool

    def __init__(self, sites: int, hop: complex, periodic: bool) -> None:
        width = qubits_for(sites) + 1
        super().__init__("hopping", width, sites=sites, hop=complex(hop), periodic=periodic)

    def adjoint(self) -> LazyGate:
        return self.replace(hop=-self.hop)

    def build(self, circuit: QuantumCircuit) -> None:
        size = self.num_qubits - 1
        wraps = self.periodic and self.sites == 1 << size
        closing = self.periodic and not wraps
        even = _Bonds(size, self.sites // 2, self.hop / 2)
        odd = _Bonds(size, (self.sites - 1) // 2 + wraps, self.hop / 2 if closing else self.hop)
        shifted = Conjugation(Increment(size).inverse(), odd)
        middle = [shifted, self._closing_bond(size), shifted] if closing else [shifted]
        for layer in (even, *middle, even):
            circuit.append(layer, circuit.qubits)

    def _closing_bond(self, size: int) -> LazyGate:
        """The bond from the last site to the first, once the last has been moved to |1⟩."""
        last, top = self.sites - 1, size - 1
        move = QuantumCircuit(size)
        for qubit in range(top):
            if last >> qubit & 1:
                move.cx(top, qubit)
        move.swap(0, top)
        return Conjugation(move, _Bonds(size, 1, self.hop.conjugate()))


class _Bonds(LazyGate):
    """The two-way evolution of Σ_(j < count) hop·|2j + 1⟩⟨2j| + h.c. for unit time."""

    count: int
    hop: complex

    def __init__(self, size: int, count: int, hop: complex) -> None:
        super().__init__("bonds", size + 1, count=count, hop=hop)

    def build(self, circuit: QuantumCircuit) -> None:
        size = self.num_qubits - 1
        to_z = QuantumCircuit(size + 1)
        to_z.u(math.pi / 2, 0, math.pi - cmath.phase(self.hop), 0)
        to_z.cx(size, 0)
        circuit.compose(to_z, inplace=True)
        # The numbers below `count` fall into one aligned block for each of its bits.
        for bit in (bit for bit in range(size) if self.count >> bit & 1):
            rotation, controls = RZGate(2 * abs(self.hop)), range(bit + 1, size)
            if controls:
                pattern = (self.count >> bit) - 1
                rotation = rotation.control(len(controls), ctrl_state=pattern, annotated=False)
            circuit.append(rotation, [*controls, 0])
        circuit.compose(to_z.inverse(), inplace=True)
