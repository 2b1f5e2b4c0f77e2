"""ANDs that can be uncomputed by measurement, and circuits that take qubits as they need them."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit, Qubit

from qnhe.circuits.gates.logic import AND
from qnhe.circuits.gates.wrappers import LazyGate


class ComputeAnd(LazyGate):
    """Takes qubit 2 from |0⟩ to the AND of qubits 0 and 1, in four T gates."""

    def __init__(self) -> None:
        super().__init__("compute_and", 3)

    def adjoint(self) -> LazyGate:
        return UNCOMPUTE_AND

    def build(self, circuit: QuantumCircuit) -> None:
        AND.build(circuit)


class UncomputeAnd(LazyGate):
    """Returns qubit 2, which must hold the AND of qubits 0 and 1, to |0⟩.

    Its definition is unitary. A fault-tolerant machine instead measures qubit 2 in the X basis,
    and on reading 1 applies CZ to the other two, which takes no T gate (Gidney, "Halving the cost
    of quantum addition"). T counts assume that form, and export can write it.
    """

    def __init__(self) -> None:
        super().__init__("uncompute_and", 3)

    def adjoint(self) -> LazyGate:
        return COMPUTE_AND

    def build(self, circuit: QuantumCircuit) -> None:
        AND.build(circuit)


COMPUTE_AND = ComputeAnd()
UNCOMPUTE_AND = UncomputeAnd()


@dataclass
class Section:
    """Some gates of a :class:`Wiring`, and the work qubits that they leave in use."""

    steps: list[CircuitInstruction] = field(default_factory=list)
    borrowed: list[int] = field(default_factory=list)


class Wiring:
    """A circuit under construction, which grows as qubits are asked for.

    Intermediate results are computed within :meth:`section`, used, and removed by :meth:`undo`,
    which also frees their work qubits. Sections are undone in the reverse of their order.

    Attributes:
        circuit: The gates so far.
        flags: The ancillas that a reflection must test.
        work: The ancillas that return to |0⟩ whatever the others hold.
    """

    def __init__(self, num_qubits: int) -> None:
        self.circuit = QuantumCircuit(num_qubits)
        self.flags: list[int] = []
        self.work: list[int] = []
        self._in_use = 0

    def ancillas(self, count: int) -> list[int]:
        """New qubits in |0⟩, which may be left in any state."""
        first = self.circuit.num_qubits
        self.circuit.add_bits([Qubit() for _ in range(count)])
        return list(range(first, first + count))

    def new_flags(self, count: int) -> list[int]:
        """New ancillas that a reflection must test."""
        qubits = self.ancillas(count)
        self.flags += qubits
        return qubits

    def borrow(self, count: int) -> list[int]:
        """Work qubits in |0⟩, which are in use until the enclosing section is undone."""
        self.work += self.ancillas(max(0, self._in_use + count - len(self.work)))
        self._in_use += count
        return self.work[self._in_use - count : self._in_use]

    def append(self, gate: Operation, qubits: Sequence[int]) -> None:
        """Append ``gate``. If it is wider than ``qubits``, the rest are work that it restores."""
        spare = self.borrow(gate.num_qubits - len(qubits))
        self.circuit.append(gate, [*qubits, *spare], copy=False)
        self._in_use -= len(spare)

    @contextlib.contextmanager
    def section(self) -> Iterator[Section]:
        """Record the gates of the block, for :meth:`undo`."""
        section = Section()
        first_step = len(self.circuit.data)
        first_work = self._in_use
        yield section
        section.steps = list(self.circuit.data[first_step:])
        section.borrowed = self.work[first_work : self._in_use]

    def undo(self, section: Section) -> None:
        """Append the inverse of ``section``, and free its work qubits."""
        for step in reversed(section.steps):
            self.circuit.append(step.operation.inverse(), step.qubits, copy=False)
        self._in_use -= len(section.borrowed)

    def both(self, first: int, second: int) -> int:
        """A work qubit that holds the AND of two qubits."""
        (result,) = self.borrow(1)
        self.circuit.append(COMPUTE_AND, [first, second, result], copy=False)
        return result

    def all_of(self, qubits: Sequence[int]) -> int:
        """A qubit that holds the AND of ``qubits``, from a balanced tree."""
        left = list(qubits)
        while len(left) > 1:
            left = [*left[2:], self.both(left[0], left[1])]
        return left[0]

    def parity(self, qubits: Sequence[int]) -> int:
        """A work qubit that holds the XOR of ``qubits``."""
        (result,) = self.borrow(1)
        for qubit in qubits:
            self.circuit.cx(qubit, result)
        return result
