"""Instant bounds on the operations that can fail."""

from __future__ import annotations

from typing import NamedTuple

from qnhe.circuits.counting.tally import tally
from qnhe.circuits.experiments import Experiment, template_of


class NativeCounts(NamedTuple):
    """The operations that can fail, in the order of ``ErrorRates.fidelity``."""

    one_qubit: int
    two_qubit: int
    measured: int


def native_counts(experiment: Experiment, target: str = "cx") -> NativeCounts:
    """Instant upper bounds for ``"cx"`` or ``"forte"``, from structure alone."""
    circuit = template_of(experiment)
    total = tally(circuit)
    two_qubit = total.zz if target == "forte" else total.cx
    runs = min(total.one_qubit, 2 * two_qubit + circuit.num_qubits + total.resets)
    if target == "forte":  # A CX is a ZZ between Hadamards, and any run takes two pulses at most.
        runs = min(
            2 * runs + 2 * two_qubit, 4 * two_qubit + 2 * (circuit.num_qubits + total.resets)
        )
    return NativeCounts(runs, two_qubit, total.measurements)
