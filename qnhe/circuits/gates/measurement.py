"""Circuits that end in a measurement and know how many queries they make."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    Instruction,
    Measure,
    QuantumCircuit,
    QuantumRegister,
)

from qnhe.circuits.experiments import Meaning

_MEASURE = Measure()


def measured(
    width: int,
    parts: Sequence[tuple[QuantumCircuit | Instruction, Sequence[int]]],
    read: Sequence[int],
    *,
    queries: int = 0,
    degree: int | None = None,
    meaning: Meaning | None = None,
) -> QuantumCircuit:
    """Apply each part to its qubits, then measure qubit ``read[k]`` into bit k.

    Args:
        width: The number of qubits.
        parts: Gates or circuits, each with the qubits that it acts on.
        read: The qubits to measure.
        queries: How often one shot uses the operator's encoding or its inverse.
        degree: The highest polynomial degree in the circuit, if it is not ``queries``.
        meaning: What the circuit measures, for run folders.
    """
    metadata = {
        "queries": int(queries),
        "degree": int(queries if degree is None else degree),
        "meaning": dict(meaning or {}),
    }
    register, bits = _registers(width, len(read))
    circuit = QuantumCircuit(register, bits, metadata=metadata)
    wires = circuit.qubits
    for part, qubits in parts:
        where = [wires[k] for k in qubits]
        if isinstance(part, QuantumCircuit):
            circuit.compose(part, where, inplace=True, copy=False)
        elif part.params or not len(where) == len(set(qubits)) == part.num_qubits:
            circuit.append(part, where)
        else:  # Qiskit's documented fast path, as a map builds circuits by the hundred thousand.
            circuit._append(CircuitInstruction(part, where))
    for qubit, bit in zip(read, circuit.clbits, strict=True):
        circuit._append(CircuitInstruction(_MEASURE, (wires[qubit],), (bit,)))
    return circuit


@functools.lru_cache(maxsize=64)
def _registers(num_qubits: int, num_bits: int) -> tuple[QuantumRegister, ClassicalRegister]:
    return QuantumRegister(num_qubits, "q"), ClassicalRegister(num_bits, "c")
