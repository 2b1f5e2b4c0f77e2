import dataclasses
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZZGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, coherent_unitary_error, depolarizing_error

import qnhe
from qnhe.backends.outcomes import on_each_bit
from qnhe.backends.simulators import ions
from qnhe.circuits.gates.wrappers import Repeat
from qnhe.compilation import forte
from qnhe.compilation.pulses import Style, trains_of
from qnhe.compilation.rates import ErrorRates
from qnhe.errors import InputError

FILES = Path(__file__).parents[3] / "backends"
HEAVY = ErrorRates(0.004, 0.02, 0, 0.01, 0.07, -0.05, 0.03, 0.2)
STYLES = [Style(twirling, composite) for twirling in (False, True) for composite in (False, True)]


def measured(gates, read):
    circuit = QuantumCircuit(gates.num_qubits, len(read)).compose(gates)
    circuit.measure(read, circuit.clbits)
    return circuit


def product_formula(depth):
    step = QuantumCircuit(3)
    step.rxx(0.5, 0, 2)
    step.ryy(-0.2, 1, 2)
    step.cx(0, 1)
    step.rzx(0.4, 1, 2)
    step.cx(0, 1)
    step.rx(0.3, 1)
    gates = QuantumCircuit(3)
    gates.append(Repeat(step, depth), range(3))
    return measured(gates, [2])


def twirls(circuit, style, count):
    schedules = forte.schedules_of([circuit] * count, style)
    return trains_of(schedules, [np.random.default_rng(seed) for seed in range(count)])


def on_aer(pulses, width, rates):
    """Native gates on Aer's density matrix, each followed by its error."""
    circuit = QuantumCircuit(width)
    for pulse in pulses:
        if pulse.name == "zz":
            circuit.rzz(2 * np.pi * pulse.turns * (1 + rates.zz_angle_error), *pulse.qubits)
            circuit.append(depolarizing_error(rates.two_qubit_error * 16 / 15, 2), pulse.qubits)
        elif pulse.name != "measure":
            area = {"gpi": np.pi, "gpi2": np.pi / 2}[pulse.name] * (1 + rates.pulse_angle_error)
            circuit.r(area, 2 * np.pi * pulse.turns, *pulse.qubits)
            circuit.append(depolarizing_error(rates.one_qubit_error * 4 / 3, 1), pulse.qubits)
    read = sorted(pulse.qubits[0] for pulse in pulses if pulse.name == "measure")
    circuit.save_probabilities(read)
    weights = AerSimulator(method="density_matrix").run(circuit).result().data()["probabilities"]
    return on_each_bit([rates.confusion] * len(read), weights)


def test_a_mixed_batch_has_the_distributions_of_aers_density_matrix():
    cases = [(1, [0]), (2, [1]), (4, [3, 0]), (4, [0, 1, 2]), (5, [4, 1])]
    circuits = [
        measured(random_circuit(width, 3, max_operands=min(2, width), seed=k), read)
        for k, (width, read) in enumerate(cases)
    ]
    trains = [twirls(circuit, STYLES[k % 4], 1)[0] for k, circuit in enumerate(circuits)]
    rates = dataclasses.replace(HEAVY, dephasing_time=None)
    for train, found in zip(trains, ions.narrow_distributions(trains, rates), strict=True):
        assert found == pytest.approx(on_aer(forte.pulses_of(train), 5, rates), abs=1e-12)
    for train, found in zip(trains, ions.narrow_distributions(trains, HEAVY), strict=True):
        received = forte.train_of(forte.pulses_of(train))
        assert ions.narrow_distributions([received], HEAVY)[0] == pytest.approx(found, abs=1e-12)
        wide = ions.outcomes(
            train, HEAVY, 10**12, np.random.default_rng(0), {"precision": "double"}
        )
        assert [wide[k] / 10**12 for k in range(len(found))] == pytest.approx(found, abs=1e-5)


def test_a_qubit_dephases_while_other_gates_run():
    ramsey = QuantumCircuit(3, 1)
    ramsey.h(0)
    ramsey.barrier()
    for _ in range(100):
        ramsey.rzz(0.1, 1, 2)
    ramsey.h(0)
    ramsey.measure(0, 0)
    clean = dict.fromkeys(("one_qubit_error", "two_qubit_error", "readout_error"), 0)
    backend = qnhe.get_backend("aer:forte", dephasing_time=0.2, seed=1, **clean)
    flipped = backend.sample([ramsey], 10**8)[0]["1"] / 10**8
    assert flipped == pytest.approx((1 - np.exp(-100 * 970e-6 / 0.2)) / 2, abs=2e-3)
    assert 1 - flipped > backend.fidelity(ramsey) > 0.75


def test_twirls_are_alike_under_random_faults_and_remove_the_bias_of_short_pulses():
    circuit = product_formula(12)
    short = ErrorRates(0, 0, 0, pulse_angle_error=-0.016)

    def flips(style, rates, count):
        return np.array(ions.narrow_distributions(twirls(circuit, style, count), rates))[:, 1]

    assert np.ptp(flips(Style(True, True), ErrorRates(dephasing_time=0.5), 5)) < 1e-12
    ideal = flips(Style(), ErrorRates(0, 0, 0), 1)[0]
    bias = abs(flips(Style(), short, 1)[0] - ideal)
    plain = flips(Style(True), short, 300)
    assert abs(plain.mean() - ideal) < bias / 4
    assert np.abs(flips(Style(True, True), short, 20) - ideal).max() < plain.std() / 10


def test_each_listing_of_a_circuit_gets_its_own_reproducible_twirl():
    def flips(**settings):
        backend = qnhe.get_backend("aer:forte", pulse_angle_error=-0.03, seed=4, **settings)
        return [counts["1"] / 10**8 for counts in backend.sample([product_formula(8)] * 8, 10**8)]

    assert flips() == flips()
    assert np.std(flips()) > 0.005 > 20 * np.std(flips(twirling=False))


def test_actual_errors_are_not_declared():
    circuit = product_formula(10)
    nominal = qnhe.get_backend("aer:forte", seed=0)
    worse = qnhe.get_backend(FILES / "aer-forte-worse.toml", seed=0)
    assert worse.fidelity(circuit) == nominal.fidelity(circuit)
    told = qnhe.get_backend(
        "aer:forte", one_qubit_error=3e-4, two_qubit_error=6e-3, readout_error=7.5e-3,
        pulse_angle_error=-0.024, zz_angle_error=0.0075, seed=0,
    )  # fmt: skip
    assert worse.sample([circuit], 1000) == told.sample([circuit], 1000)
    assert worse.actual.two_qubit_error == pytest.approx(6e-3)
    with pytest.raises(InputError, match="Did you mean zz_angle_error"):
        qnhe.get_backend("aer:forte", actual={"zz_angle": 0.01})
    with pytest.raises(InputError, match="error_scale of 200"):
        qnhe.get_backend("aer:forte", error_scale=200)


def test_readout_is_lopsided_in_the_coherent_file():
    backend = qnhe.get_backend(FILES / "aer-forte-coherent.toml", one_qubit_error=0, seed=0)
    one = QuantumCircuit(1)
    one.x(0)
    zeros, ones = backend.sample([measured(QuantumCircuit(1), [0]), measured(one, [0])], 10**8)
    assert (zeros["1"], ones["0"]) == pytest.approx(
        (1e5, 7e5 + 1e8 * np.sin(0.008 * np.pi) ** 2), rel=0.02
    )


def test_fidelity_and_gates_come_from_the_pulses_that_run():
    circuit = product_formula(5)
    backend = qnhe.get_backend("aer:forte")
    for pulses in backend.compiler.pulses([circuit] * 3, range(3)):
        names = [pulse.name for pulse in pulses]
        assert names.count("zz") == backend.two_qubit_gates(circuit) == 25
        expected = 0.9998 ** (len(names) - 26) * 0.996**25 * 0.995
        assert backend.fidelity(circuit) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["aer:forte", "ibm:fake_manila"])
def test_a_barrier_keeps_a_mirror_circuit_whole(name):
    forward = product_formula(3).remove_final_measurements(inplace=False)
    mirror = forward.copy()
    mirror.barrier()
    mirror = measured(mirror.compose(forward.inverse()), [0, 1, 2])
    backend = qnhe.get_backend(name, seed=1)
    assert backend.two_qubit_gates(mirror) >= 30
    assert backend.fidelity(mirror) < backend.sample([mirror], 10**6)[0]["000"] / 10**6 < 0.95


def test_a_fake_device_in_numpy_agrees_with_aer():
    backend = qnhe.get_backend("ibm:fake_manila", seed=1)
    circuit = measured(random_circuit(3, 4, max_operands=2, seed=5), [2, 0])
    compiled = backend._compiler.compile(circuit).template
    backend._run(compiled, 1, 0)
    (channels,) = backend._models.values()
    weights, places = channels.distribution(compiled)
    assert sorted(places) == [0, 1]
    aer = AerSimulator(method="density_matrix", noise_model=channels.model)
    counts = aer.run(compiled, shots=200_000, seed_simulator=1).result().get_counts()
    for key, count in counts.items():
        outcome = sum(int(key[-1 - bit]) << place for bit, place in places.items())
        assert weights[outcome] == pytest.approx(count / 200_000, abs=0.005)


@pytest.mark.parametrize("gate", ["cz", "rzz"])
def test_twirling_turns_a_coherent_error_of_a_users_simulator_into_fading(gate):
    model = NoiseModel(["rz", "sx", "x", gate])
    model.add_all_qubit_quantum_error(coherent_unitary_error(Operator(RZZGate(0.05))), gate)
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    for k in range(30):
        circuit.cz(0, 1) if gate == "cz" else circuit.rzz(0.3 * (-1) ** k, 0, 1)
        circuit.barrier()
    circuit.h(0)
    circuit.measure(0, 0)

    def flips(**settings):
        backend = qnhe.get_backend(AerSimulator(noise_model=model), seed=2, **settings)
        return np.mean([counts.get("1", 0) for counts in backend.sample([circuit] * 12, 500)]) / 500

    assert flips(twirling=False) == pytest.approx(np.sin(0.75) ** 2, abs=0.03)
    assert flips() < 0.06
