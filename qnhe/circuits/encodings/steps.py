"""One step of a QSVT, which is what encodings are compared by."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit

from qnhe.circuits.counting.tally import t_estimate, tally
from qnhe.circuits.encodings.base import BlockEncoding


def qsvt_step(encoding: BlockEncoding) -> QuantumCircuit:
    """One step of a QSVT of A − z at generic angles: the shifted encoding and a signed phase."""
    gate, flags = encoding.mixed_with_identity(1.1, 0.9, 0.4)
    phase, work = encoding.projectors.phase(len(flags), 0.7, signed=True)
    step = QuantumCircuit(gate.num_qubits + 1)
    step.append(gate, range(gate.num_qubits))
    step.append(phase, [*flags, gate.num_qubits, *work])
    return step


def figure_of_merit(encoding: BlockEncoding, goal: str) -> float:
    """α times the gates of a step: T gates for the goal ``"t"``, and CX gates for any other."""
    step = tally(qsvt_step(encoding))
    return encoding.alpha * (t_estimate(step) if goal == "t" else step.cx)
