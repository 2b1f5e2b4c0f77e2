"""A Qiskit ``BackendV2`` that runs on this machine, and IBM's fake devices."""

from __future__ import annotations

import copy
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import PTM
from qiskit.transpiler import Target

from qnhe import limits
from qnhe.backends.devices import Batch, Device, capabilities_of
from qnhe.backends.outcomes import draw, keyed, rekeyed
from qnhe.backends.protocol import Capabilities, Counts
from qnhe.backends.simulators.gate_level import run_gate_by_gate
from qnhe.backends.simulators.modelled import ModelledChannels
from qnhe.cache import Cache
from qnhe.circuits.experiments import Experiment, bind, template_of
from qnhe.compilation.targets import Compiler, Faults, faults_of
from qnhe.compilation.twirling import Coherence
from qnhe.errors import RunError

_SHOTS = limits.Limit("The number of shots of a circuit on a Qiskit backend", 10**8)
_NO_ROTATION = 1e-20
_CHANNELS = Cache(32 << 20)


class QiskitBackend(Device):
    """Compiles for any ``BackendV2`` and calls its ``run``, one bound circuit at a time.

    Aer binds controlled rotations wrongly, and circuits in one seeded job share random numbers.
    """

    def __init__(self, name: str, backend: BackendV2, seed: int | None, **compiling: Any) -> None:
        super().__init__(seed)
        self.name, self.gate_set = name, backend.target
        self._backend = backend
        faults, self._coherent = _faults_of_model(_model_of(backend))
        noisy = any((faults_of(self.gate_set) if faults is None else faults).values())
        self._compiler = Compiler(name, self.gate_set, faults, **{"twirling": noisy, **compiling})
        self._models: dict[frozenset[int], Any] = {}

    @functools.cached_property
    def capabilities(self) -> Capabilities:
        return capabilities_of(self._compiler)

    def fidelity(self, circuit: Experiment) -> float:
        return self._compiler.fidelity(circuit)

    def coherence(self, circuit: Experiment) -> Coherence:
        return self._compiler.coherence(circuit, self._coherent)

    def two_qubit_gates(self, circuit: Experiment) -> int:
        return self._compiler.two_qubit_gates(circuit)

    def readout_qubits(self, circuit: Experiment) -> dict[int, int]:
        return self._compiler.readout_qubits(circuit)

    def _sample(self, batch: Batch, seeds: Sequence[int]) -> list[Counts]:
        _SHOTS.check(max((shots for _, shots in batch), default=0), "Ask for less precision.")
        circuits = [circuit for circuit, _ in batch]
        compiled = map(bind, self._compiler.runnable(circuits, seeds))
        return [
            rekeyed(self._run(each, shots, seed), template_of(circuit))
            for each, (circuit, shots), seed in zip(compiled, batch, seeds, strict=True)
        ]

    def _run(self, circuit: QuantumCircuit, shots: int, seed: int) -> Counts:
        # A backend that lists no options, such as GenericBackendV2, hands them to its simulator.
        seeded = "seed_simulator" in (self._backend.options or ()) or hasattr(self._backend, "_sim")
        options: dict[str, Any] = {"seed_simulator": seed >> 31} if seeded else {}
        # Aer serialises its whole noise model for every job, which for a large device is slow.
        simulator = getattr(self._backend, "_sim", None) or self._backend
        if (model := _model_of(simulator)) is not None:
            if (used := _qubits_in(circuit)) not in self._models:
                self._models[used] = _restricted(model, used)
            options["noise_model"] = self._models[used]
        try:
            return dict(self._backend.run([circuit], shots=shots, **options).result().get_counts(0))
        except Exception as error:
            raise RunError(f"{self.name} could not run a circuit: {error}") from error


class FakeDevice(QiskitBackend):
    """One of IBM's fake devices, with the noise model that Runtime's local mode gives it.

    The model is built for the qubits in use only, which spares seconds on every job. Local mode
    would also round parameters, and give identical circuits identical shots.
    """

    def _run(self, circuit: QuantumCircuit, shots: int, seed: int) -> Counts:
        used = _qubits_in(circuit)
        if used not in self._models:
            self._models[used] = _channels_of(self.gate_set, used)
        channels = self._models[used]
        exact = channels.distribution(circuit)
        if exact is None:
            return run_gate_by_gate(circuit, shots, seed, {"noise_model": channels.model})
        weights, places = exact
        return keyed(draw(weights, shots, np.random.default_rng([seed, 1])), circuit, places)


def _qubits_in(circuit: QuantumCircuit) -> frozenset[int]:
    used = {qubit for step in circuit.data for qubit in step.qubits}
    return frozenset(circuit.find_bit(qubit).index for qubit in used)


def _model_of(backend: Any) -> Any:
    """The Aer noise model among a backend's options, if there is one."""
    model = getattr(getattr(backend, "options", None), "noise_model", None)
    return model if hasattr(model, "_local_quantum_errors") else None


def _restricted(model: Any, used: frozenset[int]) -> Any:
    """An Aer noise model without the errors of instructions outside the qubits ``used``."""

    def inside(errors: Any) -> Any:
        return {qubits: error for qubits, error in errors.items() if used.issuperset(qubits)}

    part = copy.copy(model)
    part._local_quantum_errors = {n: inside(e) for n, e in model._local_quantum_errors.items()}
    part._local_readout_errors = inside(model._local_readout_errors)
    return part


def _channels_of(target: Target, used: frozenset[int]) -> ModelledChannels:
    """The noisy gates on the qubits ``used``, shared by all backends with this calibration."""
    gates = [
        (name, at, given.error, given.duration)
        for name, places in target.items()
        for at, given in places.items()
        if at and given and used.issuperset(at)
    ]
    qubits = [repr(target.qubit_properties[qubit]) for qubit in used if target.qubit_properties]
    key = (*gates, *qubits)
    channels: ModelledChannels | None = _CHANNELS.get(key)
    if channels is None:
        channels = ModelledChannels(_noise_model(target, used))
        _CHANNELS.put(key, channels, 1 << 20)
    return channels


def _noise_model(target: Target, used: frozenset[int]) -> Any:
    from qiskit_aer.noise import NoiseModel, device

    part = Target(num_qubits=target.num_qubits, qubit_properties=target.qubit_properties)
    for name, places in target.items():
        if kept := {at: given for at, given in places.items() if at and used.issuperset(at)}:
            part.add_instruction(target.operation_from_name(name), kept, name=name)
    model = NoiseModel(list(part.operation_names))
    for qubits, error in device.basic_device_readout_errors(target=part):
        model.add_readout_error(error, qubits)
    for name, qubits, error in device.basic_device_gate_errors(target=part):
        model.add_quantum_error(error, name, qubits)
    return model


def _faults_of_model(model: Any) -> tuple[Faults | None, Faults]:
    """The error rates of an Aer noise model, which no target shows, and their coherent parts.

    A small rotation is the antisymmetric part of an error's Pauli transfer matrix.
    """
    if model is None:
        return None, {}
    errors: dict[Any, Any] = {
        (name, None): error for name, error in model._default_quantum_errors.items()
    }
    for name, places in model._local_quantum_errors.items():
        errors |= {(name, qubits): error for qubits, error in places.items()}
    faults = {}
    coherent = {}
    for place, error in errors.items():
        matrix = PTM(error.to_quantumchannel()).data.real
        faults[place] = max(0.0, 1 - float(matrix.trace()) / len(matrix))
        rotation = float(np.square(matrix - matrix.T)[1:, 1:].sum()) / (8 * len(matrix))
        if rotation > _NO_ROTATION:
            coherent[place] = rotation
    for qubits, error in {
        None: model._default_readout_error,
        **model._local_readout_errors,
    }.items():
        if error is not None:
            wrong = 1 - float(error.probabilities.diagonal().min())
            faults["measure", qubits] = min(1.0, faults.get(("measure", qubits), 0.0) + wrong)
    return faults, coherent
