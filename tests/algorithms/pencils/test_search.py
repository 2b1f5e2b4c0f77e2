import numpy as np
import pytest

import qnhe
from tests.pencils import (
    assert_spectrum,
    distance,
    exact_eigenvalues,
    in_mixed_units,
    random_polynomial,
    with_eigenvalues,
)
from tests.support import random_matrix


def search(coefficients, **settings):
    result = qnhe.polynomial_eigenvalues(*coefficients, **{"seed": 1} | settings)
    assert result.method == "search"
    return result


def test_complex_cubic():
    coefficients = random_polynomial(2, 3, 1)
    result = search(coefficients)
    assert_spectrum(result, exact_eigenvalues(coefficients), 0.01)
    assert not result.assumptions + result.warnings


def test_badly_scaled_real_quadratic():
    plain = [a.real for a in random_polynomial(2, 2, 2)]
    result = search(in_mixed_units(plain, 1, frequency=1e-6, decades=6))
    assert_spectrum(result, 1e-6 * exact_eigenvalues(plain), 1e-7)


def test_symmetric_but_underdamped_is_not_taken_for_real():
    assert_spectrum(search([[[1]], [[1]], [[1]]]), np.roots([1, 1, 1]), 0.01)


@pytest.mark.slow
def test_near_searches_only_what_is_nearer():
    values = [0.1 + 0.2j, -3, 2 + 2j, 2.3 + 2j, 40j, -25]
    result = search(with_eigenvalues(values, 3, 1), near=2.1 + 2.1j)
    assert abs(result.value - (2 + 2j)) <= result.error <= 0.01
    assert not result.warnings


def test_a_tie_for_the_nearest_is_reported():
    result = search([[[1]], [[1]], [[1]]], near=0)
    assert abs(result.value - np.exp(2j * np.pi / 3)) <= result.error
    assert "as near" in result.warnings[0]


def test_infinite_eigenvalues_are_counted_and_left_out():
    left, right = random_matrix(3, 1), random_matrix(3, 2)
    a, b = np.diag([0.7j, 1, 1]), np.array([[1, 0, 0], [0, 0, 1], [0, 0, 0]])
    result = search([left @ a @ right, -left @ b @ right])
    assert_spectrum(result, [0.7j], 0.01)
    assert "2 of the 3 eigenvalues are infinite" in result.warnings[0]
    assert search([left, 0 * left]).value == []


def test_a_radius_that_leaves_eigenvalues_out_says_so():
    result = search(with_eigenvalues([0.5j, 7], 2, 2), radius=1)
    assert_spectrum(result, [0.5j], 0.01)
    assert "outside the radius 1" in result.warnings[0]


def test_a_definite_pair_with_an_infinite_eigenvalue_is_searched():
    result = search(["2*I + X", "I + Z"])
    assert_spectrum(result, [-0.75], 0.01)
    assert "outside the radius" in result.warnings[0]


def test_zero_constant_term():
    result = search([[[0]], [[1 + 2j]], [[1]]])
    assert_spectrum(result, [0, -1 - 2j], 0.01)


@pytest.mark.parametrize("texts", [["X + 2j*Z", "I + 0.2*Y"], ["X + 0.5j*Z", "1.2*X + Y + Z"]])
def test_pauli_sums_need_no_classical_help(texts):
    result = search(texts)
    assert_spectrum(result, exact_eigenvalues([*map(qnhe.reference.matrix, texts)]), 0.01)
    assert not result.classical_inputs


@pytest.mark.slow
def test_own_encodings_with_a_singular_leading_coefficient():
    matrices = [np.array([[1, 2j], [0, 1]]), np.diag([2, 0])]
    encodings = [qnhe.block_encode(matrix, "dense") for matrix in matrices]
    own = [
        qnhe.BlockEncoding.from_circuit(each.circuit, alpha=each.alpha, num_system_qubits=1)
        for each in encodings
    ]
    result = search(own, radius=1)
    assert_spectrum(result, [-0.5], 0.01)
    assert result.warnings


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_error_bars_hold(seed):
    plain = random_polynomial(2 + seed % 2, 1 + seed % 3 % 2, seed + 10)
    result = search(in_mixed_units(plain, seed, frequency=5), precision=0.02, seed=seed)
    assert_spectrum(result, 5 * exact_eigenvalues(plain), 0.02)


@pytest.mark.slow
def test_a_critically_damped_mode_is_patched():
    result = search([np.diag([1, 4]), np.diag([2, 0.3]), np.eye(2)])
    assert distance(result.value, [-1, *np.roots([1, 0.3, 4])]) <= result.error <= 0.01
    assert any("balancing again" in given for given in result.classical_inputs)


@pytest.mark.slow
def test_defective_eigenvalue():
    result = search([[[1, 1, 0], [0, 1, 0], [0, 0, -2]], -np.eye(3)])
    assert distance(result.value, [1, -2]) <= result.error <= 0.01
    assert "2 of the 3" in result.warnings[0]
