"""From a device's outcomes to counts keyed as Qiskit keys them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping

from qiskit.circuit import QuantumCircuit

from qnhe.backends.forte import Pulse
from qnhe.backends.protocol import Counts
from qnhe.errors import InputError


def final_reads(pulses: Iterable[Pulse]) -> dict[int, int]:
    """The qubit that each bit reads, in a circuit that has to measure last and never reset."""
    qubit_of: dict[int, int] = {}
    read: set[int] = set()
    for pulse in pulses:
        if pulse.name == "measure":
            qubit_of[pulse.bit] = pulse.qubits[0]
            read.update(pulse.qubits)
        elif pulse.name == "reset" or read.intersection(pulse.qubits):
            raise InputError(
                "Forte cannot reset or measure a qubit in mid-circuit. Use a fresh qubit instead, "
                "as the deferred layout does."
            )
    if not qubit_of:
        raise InputError("The circuit measures nothing, so it has no counts.")
    return qubit_of


def keyed(
    outcomes: Mapping[int, int], circuit: QuantumCircuit, places: Mapping[int, int]
) -> Counts:
    """Counts of ``circuit``, whose bit k is bit ``places[k]`` of an outcome, or else zero."""
    sizes = [len(register) for register in circuit.cregs]
    if sum(sizes) != circuit.num_clbits:
        sizes = [circuit.num_clbits]
    counts: Counter[str] = Counter()
    for outcome, count in outcomes.items():
        bits = (outcome >> places[k] & 1 if k in places else 0 for k in range(circuit.num_clbits))
        counts[" ".join("".join(str(next(bits)) for _ in range(n)) for n in sizes)[::-1]] += count
    return {key: count for key, count in sorted(counts.items()) if count}
