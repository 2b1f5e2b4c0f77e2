import numpy as np
import pytest

import qnhe
from qnhe.circuits.pencils.collocation import line_shape
from tests.pencils import (
    INSTANCES,
    assert_spectrum,
    distance,
    exact_eigenvalues,
    gyroscopic,
    in_mixed_units,
    overdamped,
    paired_instance,
    postselected,
    with_eigenvalues,
)


def spectral(coefficients, **settings):
    return qnhe.polynomial_eigenvalues(
        *coefficients, **{"method": "spectral", "seed": 1} | settings
    )


@pytest.mark.parametrize("name", ["T1", "T2", "T3"])
def test_instances_have_their_bin_probabilities(name):
    coefficients, settings, expected = INSTANCES[name]
    result = spectral(coefficients, **settings)
    assert result.histogram.probabilities[list(expected)] == pytest.approx(
        list(expected.values()), abs=0.02
    )
    assert_spectrum(result, exact_eigenvalues(coefficients), 0.01)


def test_weights_and_eigenvectors():
    coefficients, settings, _ = INSTANCES["T2"]
    result = spectral(coefficients, **settings)
    values, vectors = np.linalg.eig(np.linalg.solve(coefficients[1], -coefficients[0]))
    weights = abs(np.linalg.solve(vectors, settings["start"])) ** 2
    assert result.weights == pytest.approx((weights / weights.sum())[np.argsort(values)], abs=0.02)
    peaks = postselected(result.state)[[7, 13]]
    overlaps = abs(peaks @ vectors).diagonal() / np.linalg.norm(peaks, axis=1)
    assert overlaps**2 == pytest.approx([0.9965, 0.9990], abs=2e-4)
    assert not any("balance" in given for given in result.classical_inputs)


def test_gate_by_gate():
    a, b = np.array([[0.5, 0.2j], [0, -0.5]]), np.eye(2)
    settings = {"radius": 0.8, "bins": 4, "start": [1, 1], "precision": 0.1}
    folded = spectral([a, -b], **settings)
    unfolded = spectral([a, -b], gate_level=True, **settings)
    assert unfolded.histogram.probabilities == pytest.approx(
        folded.histogram.probabilities, abs=0.02
    )
    assert_spectrum(unfolded, [-0.5, 0.5], 0.1)


@pytest.mark.parametrize("bins", [8, pytest.param(32, marks=pytest.mark.slow)])
def test_complex_eigenvalues_in_two_stages(bins):
    coefficients, settings, values, vectors = paired_instance()
    result = spectral(coefficients, bins=bins, precision=0.02, **settings)
    grid = 2 * np.arange(bins) / bins - 1
    shapes = [np.outer(line_shape(grid, z.imag), line_shape(grid, z.real)).ravel() for z in values]
    expected = np.linalg.norm(np.transpose(shapes) @ vectors, axis=1) ** 2
    assert result.histogram.probabilities == pytest.approx(expected / expected.sum(), abs=0.02)
    assert_spectrum(result, values, 0.02)
    if bins == 32:
        table = result.histogram.probabilities.reshape(32, 32)
        assert table[[13, 22, 23], [9, 21, 21]] == pytest.approx([0.3924, 0.2517, 0.1119], abs=0.02)


def test_badly_scaled_non_normal_pencil():
    values = np.array([-0.9, 0.1, 0.17])
    pencil = in_mixed_units(with_eigenvalues(values, 3, 1), 2, frequency=50)
    result = spectral(pencil, precision=0.2)
    assert_spectrum(result, 50 * values, 0.2)
    assert "every eigenvalue is real" in result.assumptions


def test_inverse_eigenvalues():
    result = spectral(with_eigenvalues([-2, 0.8], 2, 3), inverse=True)
    assert_spectrum(result, [-0.5, 1.25], 0.01)


@pytest.mark.slow
def test_a_double_eigenvalue_is_listed_once_and_said_to_be():
    result = spectral(with_eigenvalues([-1, 0.5, 0.5], 3, 4), precision=0.02)
    assert len(result.value) == 2
    assert distance(result.value, [-1, 0.5]) <= result.error <= 0.02
    assert "2 of the 3" in result.warnings[0]


@pytest.mark.slow
def test_ode_finds_the_axis_from_the_structure():
    coefficients = gyroscopic(2, 1)
    result = spectral(coefficients, method="ode", precision=0.02)
    assert_spectrum(result, exact_eigenvalues(coefficients), 0.02)
    assert not any("every eigenvalue" in promise for promise in result.assumptions)


def test_ode_weights_of_a_scalar_problem():
    start = np.array([1, 2]) @ np.vander([-2, 1], 2, True)
    result = spectral([[[-2]], [[1]], [[1]]], method="ode", start=start)
    assert_spectrum(result, [-2, 1], 0.01)
    assert result.weights == pytest.approx([0.2, 0.8], abs=0.03)


def test_pauli_sums_need_no_classical_help():
    texts = ["X + 0.5j*Z", "-2*I - 0.3*X"]
    result = spectral(texts)
    assert_spectrum(result, exact_eigenvalues([*map(qnhe.reference.matrix, texts)]), 0.01)
    assert not result.classical_inputs


def test_eigenvalues_outside_the_range_are_reported():
    with pytest.raises(qnhe.InputError, match="outside the range"):
        spectral(with_eigenvalues([0.2, 1.6], 2, 5), radius=1)


def test_a_complex_spectrum_is_not_passed_off_as_real():
    with pytest.raises(qnhe.InputError, match="not real"):
        spectral(with_eigenvalues([-1, 0.5 + 0.15j], 2, 6))


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{"linearization": "companion"}, {"linearization": "overdamped"}, {"method": "ode"}],
)
def test_overdamped(settings):
    coefficients = overdamped(2, 1)
    result = spectral(coefficients, precision=0.02, **settings)
    assert distance(result.value, exact_eigenvalues(coefficients)) <= result.error <= 0.02


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_error_bars_hold_for_close_eigenvalues(seed):
    rng = np.random.default_rng(seed)
    values = rng.uniform(-1, 1, 3)
    values[1] = values[0] + 10 ** rng.uniform(-3, -0.5)
    result = spectral(with_eigenvalues(values, 3, seed), precision=0.02, seed=seed)
    assert distance(result.value, values) <= result.error <= 0.02
