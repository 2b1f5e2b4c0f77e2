"""Quantum channels as unitaries on fresh ancillas, with reset or with reset deferred."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit

from qnhe import limits
from qnhe.circuits.gates.lazy import Lazy
from qnhe.circuits.gates.wrappers import LazyGate

LAYOUTS = ("reset", "deferred")

_DEFERRED_ANCILLAS = limits.Limit("The number of ancillas in the deferred layout", 100_000)


class Channel(Lazy):
    """``count`` rounds of the gates ``uses``, with the ancillas reset after each use.

    Every use acts on the ``num_system`` lowest qubits, and on as many above them as it is wider.
    """

    uses: tuple[LazyGate, ...]
    num_system: int
    count: int

    def __init__(self, uses: Sequence[LazyGate], num_system: int, count: int) -> None:
        width = max((use.num_qubits for use in uses), default=num_system)
        super().__init__("channel", width, uses=tuple(uses), num_system=num_system, count=count)

    def build(self, circuit: QuantumCircuit) -> None:
        if self.count > 1:
            half = self.replace(count=self.count // 2)
            circuit.append(half, circuit.qubits)
            circuit.append(half, circuit.qubits)
        if self.count % 2:
            for use in self.uses:
                circuit.append(use, range(use.num_qubits))
                for ancilla in range(self.num_system, use.num_qubits):
                    circuit.reset(ancilla)


def repeat_channel(
    uses: Sequence[LazyGate], num_system: int, count: int, layout: str
) -> QuantumCircuit:
    """The circuit for ``count`` rounds of ``uses``, with the system on the lowest qubits.

    In the ``"reset"`` layout the uses share their ancillas. In the ``"deferred"`` layout each
    takes fresh ones, so the circuit is unitary. Both leave the system in the same state.
    """
    if limits.one_of("layout", layout, LAYOUTS) == "reset":
        channel = Channel(uses, num_system, count)
        circuit = QuantumCircuit(channel.num_qubits)
        circuit.append(channel, circuit.qubits)
        return circuit
    num_ancillas = count * sum(use.num_qubits - num_system for use in uses)
    _DEFERRED_ANCILLAS.check(num_ancillas, "Use fewer steps, or a backend with reset.")
    circuit = QuantumCircuit(num_system + num_ancillas)
    fresh = iter(range(num_system, circuit.num_qubits))
    for use in list(uses) * count:
        ancillas = [next(fresh) for _ in range(use.num_qubits - num_system)]
        circuit.append(use, [*range(num_system), *ancillas])
    return circuit
