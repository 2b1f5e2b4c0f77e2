"""Reversible logic in few CX gates, using clean work qubits where there are any."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence

from qiskit.circuit import QuantumCircuit

from qnhe.circuits.gates import LazyGate


class And(LazyGate):
    """Toggles qubit 2 between |0⟩ and the AND of qubits 0 and 1, in three CX gates.

    It is a Toffoli gate but for a sign on one state, which it never meets in that use (Barenco
    et al., "Elementary gates for quantum computation", section 6.2).
    """

    def __init__(self) -> None:
        super().__init__("logical_and", 3)

    def adjoint(self) -> LazyGate:
        return self

    def build(self, circuit: QuantumCircuit) -> None:
        for sign, control in ((1, 1), (1, 0), (-1, 1)):
            circuit.ry(sign * math.pi / 4, 2)
            circuit.cx(control, 2)
        circuit.ry(-math.pi / 4, 2)


class Peres(LazyGate):
    """Adds qubit 0 to the two-bit number above it, in five CX gates."""

    def __init__(self) -> None:
        super().__init__("peres", 3)

    def build(self, circuit: QuantumCircuit) -> None:
        circuit.h(2)
        circuit.t([0, 1, 2])
        for control, sign in ((1, -1), (0, 1), (1, -1)):
            circuit.cx(control, 2)
            circuit.p(sign * math.pi / 4, 2)
        circuit.cx(0, 2)
        circuit.h(2)
        circuit.cx(0, 1)
        circuit.tdg(1)


AND, PERES = And(), Peres()


@contextlib.contextmanager
def conjunction(
    circuit: QuantumCircuit, bits: Sequence[int], work: Sequence[int], keep: int
) -> Iterator[list[int]]:
    """Within the block, as few as ``keep`` qubits whose AND is that of ``bits``.

    Each work qubit takes two bits and gives one back, in a balanced tree.
    """
    left, gates = list(bits), []
    for spare in work[: max(0, len(bits) - keep)]:
        gates.append([*left[:2], spare])
        left = [*left[2:], spare]
    for qubits in gates:
        circuit.append(AND, qubits, copy=False)
    yield left
    for qubits in reversed(gates):
        circuit.append(AND, qubits, copy=False)


@contextlib.contextmanager
def matching(circuit: QuantumCircuit, bits: Sequence[int], value: int) -> Iterator[None]:
    """Within the block, ``bits`` are all one where they held ``value``, the first being lowest."""
    zeros = [bit for k, bit in enumerate(bits) if not value >> k & 1]
    for bit in zeros:
        circuit.x(bit)
    yield
    for bit in zeros:
        circuit.x(bit)


def flip(
    circuit: QuantumCircuit, controls: Sequence[int], target: int, work: Sequence[int] = ()
) -> None:
    """X on ``target`` where all ``controls`` are one."""
    if not controls:
        circuit.x(target)
        return
    with conjunction(circuit, controls, work, keep=2) as left:
        circuit.mcx(left, target)
