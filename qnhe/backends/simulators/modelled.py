"""Narrow circuits under an Aer noise model of local errors, by Pauli transfer matrices.

Aer takes tens of milliseconds to set a noise model up for each circuit, and twirls are many.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.quantum_info import PTM, Operator

from qnhe.arrays import RealArray
from qnhe.backends.outcomes import on_each_bit
from qnhe.backends.simulators import transfer

_IDENTITY = np.eye(4)
_MOST_KEPT = 1000


class ModelledChannels:
    """The gates of a device with the errors that ``model`` puts after them, each converted once."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self._known: dict[tuple[Any, ...], RealArray] = {}

    def distribution(self, circuit: QuantumCircuit) -> tuple[RealArray, dict[int, int]] | None:
        """The probabilities of the outcomes, and the bit of an outcome that each classical bit is.

        Returns:
            None for a circuit that is wide, or holds more than gates and final measurements.
        """
        index = {qubit: k for k, qubit in enumerate(circuit.qubits)}
        held: dict[int, RealArray] = {}
        reads: dict[int, int] = {}
        pairs = []
        channels = []
        for step in circuit.data:
            name = step.name
            qubits = tuple([index[qubit] for qubit in step.qubits])
            if name == "barrier":
                continue
            if len(qubits) not in (1, 2) or (reads and not reads.keys().isdisjoint(qubits)):
                return None
            if name == "measure":
                reads[qubits[0]] = circuit.find_bit(step.clbits[0]).index
            elif not step.is_standard_gate():
                return None
            channel = self._channel(step, qubits)
            if len(qubits) == 1:
                held[qubits[0]] = channel.dot(held.get(qubits[0], _IDENTITY))
                continue
            low, high = (held.get(qubit, _IDENTITY) for qubit in qubits)
            channels.append(channel.dot(_product(high, low)))
            pairs.append(qubits[::-1])
            held.update(dict.fromkeys(qubits, _IDENTITY))
        if len(held) > transfer.MOST_QUBITS or not reads:
            return None

        wire = {qubit: k for k, qubit in enumerate(held)}
        width = max(2, len(wire))
        wired = [(wire[high], wire[low]) for high, low in pairs]
        for qubit in reads:
            wired.append((wire[qubit], (wire[qubit] + 1) % width))
            channels.append(_product(held[qubit], _IDENTITY))
        wiring = transfer.Wiring(np.array(wired), 0, [wire[qubit] for qubit in reads])
        (weights,) = transfer.distributions([wiring], width, np.array(channels).__getitem__)
        errors = [self.model._local_readout_errors.get((qubit,)) for qubit in reads]
        confusions = [np.eye(2) if error is None else error.probabilities.T for error in errors]
        return on_each_bit(confusions, weights), {bit: k for k, bit in enumerate(reads.values())}

    def _channel(self, step: CircuitInstruction, qubits: tuple[int, ...]) -> RealArray:
        error = self.model._local_quantum_errors.get(step.name, {}).get(qubits)
        if step.name == "rz" and error is None:
            cosine = math.cos(step.params[0])
            sine = math.sin(step.params[0])
            return np.array(
                [[1, 0, 0, 0], [0, cosine, -sine, 0], [0, sine, cosine, 0], [0, 0, 0, 1]]
            )
        key = (step.name, qubits, *step.params)
        channel = self._known.get(key)
        if channel is None:
            channel = _IDENTITY if step.name == "measure" else PTM(Operator(step.matrix)).data.real
            if error is not None:
                channel = PTM(error.to_quantumchannel()).data.real @ channel
            if len(self._known) < _MOST_KEPT:
                self._known[key] = channel
        return channel


def _product(slow: RealArray, fast: RealArray) -> RealArray:
    """The Kronecker product of two one-qubit channels, without the overhead of ``np.kron``."""
    return (slow[:, None, :, None] * fast[None, :, None, :]).reshape(16, 16)
