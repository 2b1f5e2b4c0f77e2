"""``aer:forte``: Forte's native gates and error rates, simulated on Aer."""

from __future__ import annotations

import copy
import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qnhe.backends import forte
from qnhe.backends.forte import ErrorRates, Pulse
from qnhe.backends.gate_level import run_gate_by_gate
from qnhe.backends.outcomes import final_reads, keyed
from qnhe.backends.protocol import Capabilities, Counts, Experiment, checked_batch, template_of
from qnhe.backends.seeds import Seeds
from qnhe.errors import InputError
from qnhe.polynomials.chebyshev import RealArray

_DENSITY_QUBITS = 10


class ForteSimulator:
    """Samples circuits as Forte would: in native gates, with noise, and without reset."""

    name = "aer:forte"
    capabilities = Capabilities(forte.NUM_QUBITS, reset=False, noisy=True)

    def __init__(
        self,
        rates: ErrorRates,
        *,
        seed: int | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.rates = rates
        self._seeds = Seeds(seed)
        self._options = dict(options or {})

    def sample(
        self, circuits: Sequence[Experiment], shots: int | Sequence[int] = 1024
    ) -> list[Counts]:
        """Run each circuit for ``shots``, one number for all or one each."""
        batch = checked_batch(circuits, shots)
        programs = forte.to_pulses(circuit for circuit, _ in batch)
        seeds = self._seeds.take(len(batch))
        return [
            self._sample(template_of(circuit), pulses, amount, seed)
            for (circuit, amount), pulses, seed in zip(batch, programs, seeds, strict=True)
        ]

    def fidelity(self, circuit: Experiment) -> float:
        """The probability that one shot of ``circuit`` suffers no error."""
        tally = Counter(pulse.name for pulse in forte.to_pulses([circuit])[0])
        return self.rates.fidelity(tally["gpi"] + tally["gpi2"], tally["zz"], tally["measure"])

    def spawn(self, key: int) -> ForteSimulator:
        """The same backend with a random stream of its own."""
        child = copy.copy(self)
        child._seeds = self._seeds.spawn(key)
        return child

    def _sample(
        self, circuit: QuantumCircuit, pulses: list[Pulse], shots: int, seed: int
    ) -> Counts:
        from qiskit_aer import AerSimulator

        if circuit.num_qubits > forte.NUM_QUBITS:
            raise InputError(f"The circuit has {circuit.num_qubits} qubits, and Forte has 36.")
        qubit_of = final_reads(pulses)
        read = sorted(set(qubit_of.values()))
        active = sorted({qubit for pulse in pulses for qubit in pulse.qubits})
        wire = {qubit: k for k, qubit in enumerate(active)}
        gates = QuantumCircuit(len(active), len(read))
        for pulse in pulses:
            if pulse.name != "measure":
                forte.append_rotation(
                    gates, pulse._replace(qubits=tuple(map(wire.__getitem__, pulse.qubits)))
                )
        options = {**self._options, "noise_model": _noise_model(self.rates)}
        if len(active) <= _DENSITY_QUBITS and "method" not in options:
            gates.save_probabilities([wire[qubit] for qubit in read])
            result = AerSimulator(method="density_matrix", **options).run(gates, shots=1).result()
            weights = _misread(result.data()["probabilities"], self.rates.readout_error)
            drawn = np.random.default_rng(seed).multinomial(shots, weights)
            outcomes = {int(k): int(drawn[k]) for k in np.flatnonzero(drawn)}
        else:
            gates.measure([wire[qubit] for qubit in read], gates.clbits)
            counts = run_gate_by_gate(gates, shots, seed, options)
            outcomes = {int(key, 2): count for key, count in counts.items()}
        return keyed(outcomes, circuit, {bit: read.index(q) for bit, q in qubit_of.items()})


def _misread(weights: RealArray, error: float) -> RealArray:
    """The distribution after each bit has flipped with probability ``error``."""
    table = np.clip(weights, 0, None).reshape((2,) * (len(weights).bit_length() - 1))
    for axis in range(table.ndim):
        table = (1 - error) * table + error * np.flip(table, axis)
    return np.asarray(table.ravel() / table.sum())


@functools.cache
def _noise_model(rates: ErrorRates) -> Any:
    from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

    model = NoiseModel(["r", "rzz"])
    model.add_all_qubit_quantum_error(depolarizing_error(rates.one_qubit_error * 4 / 3, 1), "r")
    model.add_all_qubit_quantum_error(depolarizing_error(rates.two_qubit_error * 16 / 15, 2), "rzz")
    flip = rates.readout_error
    model.add_all_qubit_readout_error(ReadoutError([[1 - flip, flip], [flip, 1 - flip]]))
    return model
