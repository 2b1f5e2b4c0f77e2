"""Circuits as IonQ's API takes them, and counts from the probabilities that it returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from qnhe.backends.outcomes import final_reads, keyed, whole_shots
from qnhe.backends.protocol import Counts
from qnhe.compilation.forte import NativeGate, Pulse


class Program(NamedTuple):
    """A circuit in IonQ's gates, with the qubit that each of its bits reads."""

    circuit: QuantumCircuit
    reads: Mapping[int, int]


def program_of(pulses: list[Pulse], num_bits: int, gateset: str) -> Program:
    """The pulses as native gates, or for ``"qis"`` as RZ, RX and RZZ."""
    reads = final_reads(pulses)
    width = 1 + max(qubit for pulse in pulses for qubit in pulse.qubits)
    circuit = QuantumCircuit(width, num_bits)
    gates = [pulse for pulse in pulses if pulse.name != "measure"]
    axes = [0.0] * width
    # Two π pulses stand for a circuit without gates, for which IonQ has returned no counts.
    for name, qubits, turns, _ in gates or [Pulse("gpi", (0,))] * 2:
        if gateset == "native":
            circuit.append(NativeGate(name, float(turns)), qubits, copy=False)
        elif name == "zz":
            circuit.rzz(math.tau * turns, *qubits)
        else:
            if change := axes[qubits[0]] - turns:
                circuit.rz(math.tau * change, *qubits)
            axes[qubits[0]] = turns
            circuit.rx(math.pi if name == "gpi" else math.pi / 2, *qubits)
    circuit.measure(list(reads.values()), list(reads))
    return Program(circuit, reads)


def programs_in(header: str) -> list[Program]:
    """What each circuit of a job measures, from the header that was sent with it. No gates."""
    from qiskit_ionq.helpers import decompress_metadata_string

    described: Any = decompress_metadata_string(header)
    programs = []
    for entry in described if isinstance(described, list) else [described]:
        reads = {bit: qubit for bit, qubit in enumerate(entry["meas_mapped"]) if qubit is not None}
        programs.append(Program(QuantumCircuit(entry["n_qubits"], entry["memory_slots"]), reads))
    return programs


def counts_of(
    probabilities: Mapping[str, float], program: Program, shots: int, seed: int, *, exact: bool
) -> Counts:
    """Counts from frequencies over all qubits, or a draw from ``exact`` probabilities."""
    states = sorted(probabilities, key=int)
    weights = np.array([probabilities[state] for state in states], dtype=float)
    if not (np.all(weights >= 0) and abs(weights.sum() - 1) < 0.01):
        raise ValueError(f"the probabilities sum to {weights.sum():.4g}, or one is negative")
    if exact:
        drawn = np.random.default_rng(seed).multinomial(shots, weights / weights.sum()).tolist()
    else:
        drawn = whole_shots(weights, shots, seed)
    return keyed(dict(zip(map(int, states), drawn, strict=True)), program.circuit, program.reads)
