"""Circuits that end in a measurement and know how many queries they make."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import Operation, QuantumCircuit


def measured(
    width: int,
    parts: Sequence[tuple[QuantumCircuit | Operation, Sequence[int]]],
    read: Sequence[int],
    *,
    queries: int = 0,
    degree: int | None = None,
) -> QuantumCircuit:
    """Apply each part to its qubits, then measure qubit ``read[k]`` into bit k.

    Args:
        width: The number of qubits.
        parts: Gates or circuits, each with the qubits that it acts on.
        read: The qubits to measure.
        queries: How often one shot uses the operator's encoding or its inverse.
        degree: The highest polynomial degree in the circuit, if it is not ``queries``.
    """
    metadata = {"queries": int(queries), "degree": int(queries if degree is None else degree)}
    circuit = QuantumCircuit(width, len(read), metadata=metadata)
    for part, qubits in parts:
        if isinstance(part, QuantumCircuit):
            circuit.compose(part, list(qubits), inplace=True, copy=False)
        else:
            circuit.append(part, list(qubits), copy=bool(part.params))
    circuit.measure(list(read), range(len(read)))
    return circuit
