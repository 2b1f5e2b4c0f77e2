import dataclasses

import numpy as np
import pytest
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, random_pauli_list

import qnhe
from qnhe.reference.hermitian import eigenstate_expectation, energy_levels
from tests.support import random_matrix

ISING = "ising:qubits=3,gamma=0"


def hermitian(size, seed):
    return random_matrix(size, seed) + random_matrix(size, seed).conj().T


def solved(operator, levels=1, **options):
    """The result, once it has been checked against the spectrum."""
    result = qnhe.ground_energy(operator, levels=levels, **{"seed": 1, **options})
    truth = energy_levels(operator, levels=levels)
    assert len(result.value) == len(truth)
    assert abs(np.subtract(result.value, truth)).max() <= result.error + 1e-14
    assert result.error <= options.get("precision", np.inf)
    return result


@pytest.mark.parametrize(
    ("operator", "levels", "declared"),
    [
        (ISING, 3, False),
        ("heisenberg:qubits=4", 1, False),
        (hermitian(5, seed=1), 3, True),
        ("hatano-nelson:sites=6,gamma=0", 2, False),
        ("hatano-nelson:sites=5,gamma=0.4j,periodic=true", 2, False),
        ("hatano-nelson:sites=2,gamma=0,periodic=true", 2, False),
    ],
)
def test_levels_match_the_spectrum(operator, levels, declared):
    result = solved(operator, levels, precision=0.02)
    assert bool(result.classical_inputs) == declared
    assert not result.warnings
    assert result.cost.shots


@pytest.mark.parametrize(
    "operator",
    [
        "XX + YY + ZZ",  # The singlet is orthogonal to every symmetric start.
        "1e-200*XI + 2e-200*ZZ",
        "1e12*II + ZX + 0.5*YI",
        "1000*ZI + 0.001*XX",
        1e200 * hermitian(3, seed=2),
        hermitian(3, seed=3) + 1e9 * np.eye(3),
        np.diag([5.0, 6.0, 7.0]),  # Padding with zeros would add a lower level.
        -np.ones((6, 6)),
    ],
)
def test_awkward_operators_with_default_settings(operator):
    result = solved(operator)
    assert result.error <= (result.spectrum_bounds[1] - result.spectrum_bounds[0]) / 1000


@pytest.mark.parametrize(
    ("operator", "energy"),
    [([[3.5]], 3.5), ("0*ZZ", 0), ("-2*II", -2), (0.1 * np.eye(3), 0.1), (np.zeros((5, 5)), 0)],
)
def test_a_multiple_of_the_identity_needs_no_circuit(operator, energy):
    result = qnhe.ground_energy(operator, levels=2)
    assert (result.value, result.error, result.cost.circuits) == ([energy], 0, 0)
    assert "fewer than the 2" in result.warnings[0]


def test_the_user_chooses_the_evolution():
    assert not solved(hermitian(4, seed=1), precision=0.1, encoding="pauli").classical_inputs
    assert solved(ISING, precision=0.1, encoding="dense").classical_inputs


def test_fewer_levels_than_asked_for_are_reported():
    result = solved(np.diag([1.0, 2.0, 4.0]), levels=5, precision=0.05)
    assert result.warnings == ("Found 3 distinct levels, fewer than the 5 asked for.",)


@pytest.mark.parametrize("split", [0, 0.004, 0.02, 0.035, 0.05])
def test_close_levels_are_separated_or_reported(split):
    result = qnhe.ground_energy(np.diag([0, split, 1]), levels=2, precision=0.02, seed=1)
    separated = abs(result.value[1] - split) <= result.error
    assert separated or any("too close to separate" in text for text in result.warnings)
    assert separated or split < result.separation


def test_rounding_limits_the_precision():
    result = qnhe.ground_energy("1e15*I + X", precision=1e-3, seed=1)
    assert abs(result.value[0] - (1e15 - 1)) <= result.error
    assert "Rounding" in result.warnings[0]


def test_gate_by_gate():
    solved("ZZ + 0.5*XI", precision=0.3, gate_level=True)


def test_noise_ends_the_bisection_early_and_says_so():
    result = solved("0.5*Z", backend="aer:forte", form="threshold")
    assert 0.01 < result.error < 0.5
    assert "too noisy" in result.warnings[0]
    with pytest.raises(qnhe.InputError, match="estimated fidelity"):
        solved("heisenberg", form="threshold", backend="aer:forte")
    planned = qnhe.ground_energy("heisenberg", form="threshold", backend="aer:forte", dry_run=True)
    assert "would be refused" in planned.warnings[0]
    anyway = solved("heisenberg", form="threshold", backend="aer:forte", allow_noisy=True)
    assert "No circuit was run" in anyway.warnings[0]


def test_the_forecast_is_exact_for_one_level_and_encloses_more():
    planned = qnhe.ground_energy(ISING, dry_run=True).cost
    assert dataclasses.replace(planned, max_two_qubit_gates=None) == solved(ISING).cost
    plan = qnhe.ground_energy(ISING, levels=3, precision=0.05, dry_run=True).plan
    assert plan.least.queries < solved(ISING, 3, precision=0.05).cost.queries < plan.most.queries


@pytest.mark.parametrize("model", ["heisenberg:qubits=20", "hatano-nelson:sites=1000000,gamma=0"])
def test_a_large_model_is_counted_but_not_simulated(model):
    result = qnhe.ground_energy(model, dry_run=True)
    assert result.cost.qubits > 40
    assert not result.classical_inputs
    with pytest.raises(qnhe.InputError, match="dry run"):
        qnhe.ground_energy(model)


def test_block_encodings():
    assert qnhe.ground_energy(qnhe.block_encode("X + Z")).value == pytest.approx([-1.414], abs=0.01)
    own = qnhe.BlockEncoding.from_circuit(QuantumCircuit(2), alpha=1, num_system_qubits=1)
    with pytest.raises(qnhe.InputError, match="block encoding alone"):
        qnhe.ground_energy(own)


@pytest.mark.parametrize(
    ("operator", "options", "message"),
    [
        ("X + 1e-6j*Z", {}, "qnhe eig"),
        (random_matrix(3, seed=1), {}, "qnhe eig"),
        ("hatano-nelson", {}, "qnhe eig"),
        ("X", {"levels": 0}, "levels"),
        ("X", {"precision": -1}, "precision"),
        ("X", {"precision": 1e-9}, "less precision"),
        ("X", {"precision": 1e-300}, "less precision"),
        ("1e308*XI + 1e308*ZZ", {}, "overflow"),
        (1e308 * np.ones((3, 3)), {}, "overflow"),
    ],
)
def test_bad_requests(operator, options, message):
    with pytest.raises(qnhe.InputError, match=message):
        qnhe.ground_energy(operator, **options)


@pytest.mark.parametrize(
    ("operator", "observables", "options"),
    [
        (ISING, ["ZZI", "IXI + 1j*XXI"], {"precision": 0.02}),
        (ISING, ["XII"], {"energy": -0.5, "gap": 0.15}),
        ("heisenberg:qubits=3", ["ZZI", "ZII"], {"precision": 0.1}),
        (hermitian(5, seed=1), [random_matrix(5, 2)], {"energy": -0.5, "precision": 0.05}),
        ("X + 0.5*Z", ["Z"], {"energy": 1e300, "precision": 0.05}),
        (np.eye(3), [np.diag([1, 2, 6])], {}),
    ],
)
def test_observables_on_an_eigenstate(operator, observables, options):
    result = qnhe.eigenstate(operator, observables=observables, seed=1, **options)
    energy = min(options["energy"], 10) if "energy" in options else None
    truth = [eigenstate_expectation(operator, each, energy=energy) for each in observables]
    assert np.all(abs(np.subtract(result.expectations, truth)) <= result.expectation_errors)
    assert max(result.expectation_errors) <= 0.02
    assert abs(np.subtract(energy_levels(operator), result.value)).min() <= result.error


def test_the_selector_is_a_circuit_that_users_can_run():
    result = qnhe.eigenstate("ZI + 0.5*IZ", energy=0.5, gap=1)
    circuit = result.circuit.measure_all(inplace=False)
    [counts] = qnhe.get_backend("aer", seed=1).sample([circuit], shots=200)
    kept = [key for key in counts if all(key[-1 - flag] == "0" for flag in result.flags)]
    assert {key[-2:] for key in kept} == {"01"}
    assert (result.value, result.expectations) == (0.5, ())
    assert "circuit" not in result.to_dict()


def test_a_degenerate_eigenstate_is_pointed_out():
    result = qnhe.eigenstate("ZZ", observables="ZI", precision=0.1, seed=1)
    assert abs(result.expectations[0]) <= result.expectation_errors[0]
    assert "even mixture" in result.warnings[0]


def test_a_level_beside_its_neighbour_is_not_selected():
    with pytest.raises(qnhe.RunError, match="precision below"):
        qnhe.eigenstate(np.diag([0, 0.05, 1]), precision=0.02, seed=1)


def test_a_false_promise_shows_in_the_error():
    result = qnhe.eigenstate("Z", observables="Z", energy=0, gap=0.5, seed=1)
    assert result.expectation_errors[0] > 0.5
    assert "no level lies" in result.warnings[0]


@pytest.mark.parametrize(
    "options",
    [{"gap": 1}, {"energy": 1j}, {"energy": 9, "gap": 1}, {"observables": "ZZ"}, {"precision": 0}],
)
def test_bad_eigenstate_requests(options):
    with pytest.raises(qnhe.InputError):
        qnhe.eigenstate("X", **options)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_random_operators_against_scipy(seed):
    rng = np.random.default_rng(seed)
    if seed % 2:
        paulis = random_pauli_list(int(rng.integers(1, 4)), 6, seed=seed, phase=False)
        operator = SparsePauliOp(paulis, rng.normal(size=6) * 10 ** rng.uniform(-5, 5))
    else:
        operator = hermitian(int(rng.integers(2, 10)), seed)
    spectrum = scipy.linalg.eigvalsh(qnhe.reference.matrix(operator))
    result = qnhe.ground_energy(operator, levels=3, seed=seed, confidence=0.9999)
    distances = abs(np.subtract.outer(result.value, spectrum))
    assert distances[0, 0] <= result.error
    assert distances.min(axis=1).max() <= result.error
    assert distances.min(axis=0)[spectrum < result.value[-1]].max() <= result.separation
