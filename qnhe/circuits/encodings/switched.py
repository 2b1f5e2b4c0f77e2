"""Encodings that are wired around one control qubit, and whose work qubits are always clean."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit

from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.gating import Gateable
from qnhe.circuits.gates.wiring import Wiring
from qnhe.circuits.gates.wrappers import Block, LazyGate
from qnhe.operators.types import qubits_for


class Switched(Gateable):
    """``gate`` encodes the operator where its highest qubit is one, and does nothing elsewhere.

    That qubit is the control if there is one. Otherwise it is a work qubit, which is raised.
    """

    gate: LazyGate

    def __init__(self, gate: LazyGate, name: str) -> None:
        super().__init__(name, gate.num_qubits, gate=gate)

    def lay(self, circuit: QuantumCircuit, control: list[int]) -> None:
        switch = self.num_qubits - 1
        if control:
            circuit.append(self.gate, [*range(switch), *control])
        else:
            circuit.x(switch)
            circuit.append(self.gate, circuit.qubits)
            circuit.x(switch)


class EncodingWiring(Wiring):
    """The wiring of an encoding, which must do nothing on zero ancillas unless ``switch`` is one.

    Attributes:
        system: The qubits that the operator acts on.
        switch: The control.
    """

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension
        self.system = list(range(qubits_for(dimension)))
        self.switch = len(self.system)
        super().__init__(self.switch + 1)

    def finish(self, method: str, alpha: float, error: float = 0.0) -> BlockEncoding:
        """The encoding, with enough work qubits to reflect about two more flags."""
        if not self.flags:
            self.new_flags(1)
        self.borrow(len(self.flags))
        work = [*self.work, self.switch]
        order = [*self.system, *self.flags]
        order += sorted(set(range(self.circuit.num_qubits)).difference(order, work))
        places = {qubit: place for place, qubit in enumerate([*order, *work])}
        circuit = QuantumCircuit(len(places))
        circuit.compose(self.circuit, [places[k] for k in range(len(places))], inplace=True)
        name = method.replace("-", "_")
        return BlockEncoding(
            gate=Switched(Block(circuit, f"switched_{name}"), name),
            alpha=alpha,
            dimension=self.dimension,
            flags=tuple(places[flag] for flag in self.flags),
            work=tuple(range(len(order), len(places))),
            clean_work=True,
            error=error,
            method=method,
        )
