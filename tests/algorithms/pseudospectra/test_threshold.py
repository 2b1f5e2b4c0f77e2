"""σ_min by bisection, and the choice of form."""

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qnhe
from tests.algorithms.pseudospectra.test_point import assert_holds, singular_values
from tests.support import random_matrix


def test_auto_takes_the_form_of_fewest_queries():
    request = {"operator": "ising:qubits=4", "at": 0.5j, "precision": 0.05, "seed": 0}
    chosen = qnhe.sigma_min(**request)
    assert chosen.form == "threshold"
    assert chosen.cost.queries < qnhe.sigma_min(**request, form="walk").cost.queries / 30
    assert qnhe.sigma_min(random_matrix(2, 0), count=2, precision=0.2).form == "walk"
    with pytest.raises(qnhe.InputError, match="only the lowest"):
        qnhe.sigma_min("X", count=2, precision=0.2, form="threshold")


@pytest.mark.parametrize("precision", [1e-2, 1e-5, 1e-8])
@pytest.mark.parametrize("z", [0.3j, 40])
def test_queries_follow_alpha_over_precision(z, precision):
    matrix = random_matrix(5, 0)
    request = {"operator": matrix, "at": z, "precision": precision * abs(1 + z), "seed": 0}
    result = qnhe.sigma_min(**request)
    assert_holds(result, singular_values(matrix, z)[0], request["precision"])
    assert result.cost.queries < 5000 / precision
    plan = qnhe.sigma_min(**request, dry_run=True).plan
    assert plan.least.queries <= result.cost.queries <= plan.most.queries
    assert plan.least.shots <= result.cost.shots <= plan.most.shots


def test_a_precision_beyond_the_limit_names_one_within_it():
    with pytest.raises(qnhe.InputError, match="within reach") as refusal:
        qnhe.sigma_min("X - 1j*Z", at=0.75, precision=1e-14)
    reach = float(str(refusal.value).split()[-4])
    result = qnhe.sigma_min("X - 1j*Z", at=0.75, precision=reach, seed=0)
    assert_holds(result, 0.25, reach)


@pytest.mark.parametrize("form", ["auto", "walk"])
def test_a_verdict_works_only_as_hard_as_it_must(form):
    result = qnhe.sigma_min("grcar:size=32", at=3, epsilon=1e-6, form=form, seed=0)
    assert result.verdict == "outside"
    assert (
        result.interval[0] <= qnhe.reference.sigma_min("grcar:size=32", at=3) <= result.interval[1]
    )
    assert result.cost.max_degree < 400


@pytest.mark.parametrize(
    ("ratio", "verdict"), [(0.4, "inside"), (1, "undecided"), (1.7, "outside")]
)
def test_a_verdict_near_a_small_level(ratio, verdict):
    result = qnhe.sigma_min(np.diag([1e-6j * ratio, 1]), epsilon=1e-6, seed=0)
    assert result.verdict == verdict
    assert verdict != "undecided" or result.error <= 0.3e-6


def test_the_curve_peaks_within_the_interval():
    result = qnhe.sigma_min(random_matrix(4, 1), precision=0.01, seed=0)
    sigma, height = result.filter_function
    assert result.interval[0] <= sigma[np.argmax(height)] <= result.interval[1]
    assert qnhe.plot.filter_function(result).axes


@pytest.mark.parametrize("form", ["threshold", "walk"])
def test_a_trial_state_on_vectors(form):
    request = {"operator": "ising:qubits=9,h=0.3", "at": -8.7 + 2.7j}
    result = qnhe.sigma_min(**request, precision=0.1, start="0" * 9, overlap=0.5, form=form, seed=0)
    assert_holds(result, qnhe.reference.sigma_min(**request), 0.1)
    assert not result.warnings


def test_a_simulation_of_hours_is_refused_before_it_starts():
    with pytest.raises(qnhe.InputError, match="trial state"):
        qnhe.sigma_min("ising:qubits=14", precision=0.05)
    with pytest.raises(qnhe.InputError, match="hours"):
        qnhe.sigma_min("ising:qubits=18", precision=1e-5, start="0" * 18, overlap=0.5)
    with pytest.raises(qnhe.InputError, match="hours"):
        qnhe.pseudospectrum("ising:qubits=12", grid=41)


def test_under_noise_the_bars_hold_and_the_shortfall_is_named():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(3e-4, 2), ["cx"])
    backend = AerSimulator(noise_model=model, basis_gates=["cx", "u"])
    matrix = random_matrix(2, 3)
    result = qnhe.sigma_min(matrix, precision=1e-3, form="threshold", backend=backend, seed=0)
    assert result.interval[0] <= singular_values(matrix)[0] <= result.interval[1]
    assert "noise" in result.warnings[0]
