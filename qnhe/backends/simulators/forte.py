"""``aer:forte``: Forte's native gates and error rates, simulated on Aer."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qnhe.arrays import RealArray
from qnhe.backends.devices import Batch, Device
from qnhe.backends.outcomes import final_reads, keyed, on_each_bit
from qnhe.backends.protocol import Capabilities, Counts
from qnhe.backends.simulators.gate_level import run_gate_by_gate
from qnhe.circuits.counting.native import native_counts
from qnhe.circuits.experiments import Experiment, template_of
from qnhe.compilation import forte
from qnhe.compilation.forte import ErrorRates, Pulse
from qnhe.errors import RunError

_DENSITY_QUBITS = 10


class ForteSimulator(Device):
    """Samples circuits as Forte would: in native gates, with noise, and without reset."""

    name = "aer:forte"
    gate_set = "forte"
    capabilities = Capabilities(forte.NUM_QUBITS, reset=False, noisy=True)

    def __init__(self, rates: ErrorRates, seed: int | None, options: Mapping[str, Any]) -> None:
        super().__init__(seed)
        self.rates = rates
        self._options = dict(options)

    def fidelity(self, circuit: Experiment) -> float:
        return self.rates.fidelity(*native_counts(circuit, "forte"))

    def readout_qubits(self, circuit: Experiment) -> dict[int, int]:
        return final_reads(forte.to_pulses([circuit])[0])

    def _sample(self, batch: Batch, seeds: Sequence[int]) -> list[Counts]:
        programs = forte.to_pulses(circuit for circuit, _ in batch)
        counts = []
        for (circuit, shots), pulses, seed in zip(batch, programs, seeds, strict=True):
            qubit_of = final_reads(pulses)
            read = sorted(set(qubit_of.values()))
            outcomes = self._outcomes(*_on_few_qubits(pulses, read), shots, seed)
            places = {bit: read.index(qubit) for bit, qubit in qubit_of.items()}
            counts.append(keyed(outcomes, template_of(circuit), places))
        return counts

    def _outcomes(
        self, gates: QuantumCircuit, read: list[int], shots: int, seed: int
    ) -> dict[int, int]:
        options = {**self._options, "noise_model": _noise_model(self.rates)}
        if gates.num_qubits > _DENSITY_QUBITS or "method" in options:
            gates.measure(read, gates.clbits)
            counts = run_gate_by_gate(gates, shots, seed, options)
            return {int(key, 2): count for key, count in counts.items()}
        flip = self.rates.readout_error
        confusion = np.array([[1 - flip, flip], [flip, 1 - flip]])
        weights = on_each_bit([confusion] * len(read), _distribution(gates, read, options))
        drawn = np.random.default_rng(seed).multinomial(shots, weights / weights.sum())
        return {int(k): int(drawn[k]) for k in np.flatnonzero(drawn)}


def _on_few_qubits(
    pulses: Sequence[Pulse], read: Sequence[int]
) -> tuple[QuantumCircuit, list[int]]:
    """The gates and where ``read`` ends up, reusing each unread qubit after its last gate."""
    last = {qubit: k for k, pulse in enumerate(pulses) for qubit in pulse.qubits}
    wire: dict[int, int] = {}
    spent: list[int] = []
    moved: list[Pulse] = []
    width = 0
    for k, pulse in enumerate(pulses):
        for qubit in pulse.qubits:
            if qubit not in wire and spent:
                wire[qubit] = spent.pop()
                moved.append(Pulse("reset", (wire[qubit],)))
            elif qubit not in wire:
                wire[qubit], width = width, width + 1
        moved.append(Pulse(pulse.name, tuple(wire[qubit] for qubit in pulse.qubits), pulse.turns))
        spent += [wire[qubit] for qubit in pulse.qubits if last[qubit] == k and qubit not in read]
    gates = QuantumCircuit(width, len(read))
    for pulse in moved:
        if pulse.name == "reset":
            gates.reset(pulse.qubits)
        elif pulse.name != "measure":
            forte.append_rotation(gates, pulse)
    return gates, [wire[qubit] for qubit in read]


def _distribution(gates: QuantumCircuit, read: list[int], options: Mapping[str, Any]) -> RealArray:
    from qiskit_aer import AerError, AerSimulator

    gates.save_probabilities(read)
    try:
        result = AerSimulator(method="density_matrix", **options).run(gates, shots=1).result()
    except (AerError, RuntimeError) as error:
        raise RunError(f"Aer could not run the circuit: {error}") from error
    if not result.success:
        raise RunError(f"Aer could not run the circuit: {result.status}")
    return np.asarray(np.clip(result.data()["probabilities"], 0, None))


@functools.cache
def _noise_model(rates: ErrorRates) -> Any:
    from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

    model = NoiseModel(["r", "rzz"])
    model.add_all_qubit_quantum_error(depolarizing_error(rates.one_qubit_error * 4 / 3, 1), "r")
    model.add_all_qubit_quantum_error(depolarizing_error(rates.two_qubit_error * 16 / 15, 2), "rzz")
    flip = rates.readout_error
    model.add_all_qubit_readout_error(ReadoutError([[1 - flip, flip], [flip, 1 - flip]]))
    return model
