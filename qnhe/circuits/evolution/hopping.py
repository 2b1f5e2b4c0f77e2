"""A step of two-way evolution for a particle that hops along a chain."""

from __future__ import annotations

import cmath
import math

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import RZGate

from qnhe.circuits.filters.counters import Increment
from qnhe.circuits.gates.wrappers import Conjugation, LazyGate
from qnhe.operators.types import qubits_for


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
