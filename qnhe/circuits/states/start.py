"""The state from which a circuit starts, and what is known of its overlap."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import Gate, QuantumCircuit

from qnhe.arrays import ComplexArray
from qnhe.circuits.experiments import Meaning
from qnhe.circuits.gates.lazy import fingerprint
from qnhe.circuits.gates.measurement import measured
from qnhe.circuits.gates.states import MaximallyMixed, PrepareState
from qnhe.circuits.gates.wrappers import LazyGate, as_gate
from qnhe.errors import InputError
from qnhe.hashing import digest
from qnhe.operators.types import qubits_for

Parts = list[tuple[QuantumCircuit | LazyGate, Sequence[int]]]
"""Gates or circuits in order, each with the qubits that it acts on."""


@dataclass(frozen=True)
class Start:
    """A preparation in stages. Each acts on the system, lowest, and on extra qubits of its own.

    Attributes:
        stages: The gates or circuits, in order.
        dimension: The dimension of the system.
        overlap: A lower bound on the weight of the state that is sought.
        promised: Whether that bound is only a promise, which data can refute.
    """

    stages: tuple[QuantumCircuit | LazyGate, ...]
    dimension: int
    overlap: float
    promised: bool = True

    @functools.cached_property
    def fingerprint(self) -> str:
        """A hash of the preparation."""
        return digest(self.dimension, [fingerprint(stage) for stage in self.stages])

    def before(self, gate: LazyGate, idle: int = 0) -> tuple[int, Parts]:
        """The width and the parts of a circuit that prepares this state and then applies ``gate``.

        The system is lowest. The gate's ancillas follow, then ``idle`` qubits that nothing acts on,
        and then the qubits of the stages.
        """
        system = qubits_for(self.dimension)
        width = gate.num_qubits + idle
        parts: Parts = []
        for stage in self.stages:
            extra = range(width, width + stage.num_qubits - system)
            parts.append((stage, [*range(system), *extra]))
            width += len(extra)
        return width, [*parts, (gate, range(gate.num_qubits))]

    def as_gate(self) -> LazyGate:
        """The preparation alone, with the system lowest. It must be unitary."""
        idle = as_gate(QuantumCircuit(qubits_for(self.dimension)))
        width, parts = self.before(idle)
        return as_gate(circuit_of(width, parts[:-1]), "start")

    def followed_by(
        self, gate: LazyGate, read: Sequence[int], queries: int, meaning: Meaning | None = None
    ) -> QuantumCircuit:
        """Prepare, apply ``gate`` to the system and fresh ancillas, and measure its ``read``."""
        # An encoding with no ancillas is a unitary; an idle qubit stands in for its flags.
        width, parts = self.before(gate, idle=not read)
        return measured(width, parts, read or [gate.num_qubits], queries=queries, meaning=meaning)


def mixed_start(dimension: int) -> Start:
    """The maximally mixed state, whose overlap with every state is 1/``dimension``."""
    return Start((MaximallyMixed(dimension),), dimension, 1 / dimension, promised=False)


def state_gate(
    name: str, state: ArrayLike | QuantumCircuit | Gate, dimension: int, *, mixed: bool = False
) -> LazyGate:
    """The gate that prepares a user's state from |0…0⟩.

    Args:
        name: What messages call the state, such as "The start state".
        state: A vector of any length but zero, or a unitary circuit.
        dimension: The dimension of the system.
        mixed: Whether a circuit may have qubits above the system, which are then ignored.

    Raises:
        InputError: If the state does not suit the system.
    """
    if not isinstance(state, QuantumCircuit | Gate):
        vector = checked_vector(name, state, dimension)
        return PrepareState(vector / abs(vector).max())
    system = qubits_for(dimension)
    if state.num_qubits < system or (state.num_qubits > system and not mixed):
        raise InputError(f"{name} must be on {system} qubits, not {state.num_qubits}.")
    if isinstance(state, QuantumCircuit) and state.num_parameters:
        raise InputError(f"{name} has a free parameter, {state.parameters[0].name}.")
    return as_gate(state, "start")


def circuit_of(width: int, parts: Parts, name: str | None = None) -> QuantumCircuit:
    """The circuit that applies ``parts``, and measures nothing."""
    circuit = QuantumCircuit(width, name=name)
    for part, qubits in parts:
        circuit.append(part, list(qubits))
    return circuit


def checked_vector(name: str, vector: ArrayLike, dimension: int | None = None) -> ComplexArray:
    """A row, a column or a QuTiP ket as a flat array, with ``dimension`` entries if that is given.

    Raises:
        InputError: If it is no such vector, or is zero or not finite.
    """
    try:
        entries = np.array(vector.full() if hasattr(vector, "full") else vector, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a vector of numbers.") from None
    if dimension is None and entries.size not in entries.shape:
        raise InputError(f"{name} must be one row or column.")
    if dimension not in (None, entries.size):
        raise InputError(f"{name} must have {dimension} entries, not {entries.size}.")
    if not np.isfinite(entries).all() or not entries.any():
        raise InputError(f"{name} must be finite and not zero.")
    return entries.ravel()
