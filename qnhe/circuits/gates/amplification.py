"""Fixed-point amplitude amplification."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import Gate, QuantumCircuit

from qnhe import limits
from qnhe.circuits.gates.sequences import PhaseSequence, Projectors, WideProjectors
from qnhe.circuits.gates.wrappers import as_gate
from qnhe.errors import InputError
from qnhe.polynomials.fixed_point import fixed_point_length, fixed_point_phases


def amplify(
    preparation: QuantumCircuit | Gate, good: Sequence[int], *, probability: float, failure: float
) -> PhaseSequence:
    """Raise the chance that the qubits ``good`` all read zero, without overshooting.

    If A|0…0⟩ is good with at least ``probability``, the returned gate on |0…0⟩ gives the same
    good state, except with probability ``failure``. Its ``degree`` counts the uses of A and A†,
    about ln(2/√failure)/√probability (Yoder, Low and Chuang).

    Args:
        preparation: The unitary A.
        good: The qubits of A that are all zero in a good outcome.
        probability: A lower bound on the chance of a good outcome.
        failure: The chance of a bad outcome that may remain.
    """
    gate = as_gate(preparation)
    everything = tuple(range(gate.num_qubits))
    if not good or len(set(good)) != len(good) or not set(good) <= set(everything):
        raise InputError(f"good must name distinct qubits below {gate.num_qubits}, not {good}.")
    leak = limits.probability("failure", failure) ** 0.5
    length = fixed_point_length(limits.positive("probability", probability) ** 0.5, leak)
    projectors = Projectors(everything, everything, tuple(good))
    return PhaseSequence(gate, projectors, fixed_point_phases(length, leak), name="amplify")


def with_clean_work(lifted: PhaseSequence, work: Sequence[int]) -> PhaseSequence:
    """The same amplification in fewer T gates, given qubits that A always returns to zero."""
    everything, _, good, _ = lifted.projectors
    tested = (*(qubit for qubit in everything if qubit not in work), *work)
    return lifted.replace(projectors=WideProjectors(everything, tested, good, tuple(work)))
