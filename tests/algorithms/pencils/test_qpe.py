import numpy as np
import pytest
import scipy.linalg

import qnhe
from tests.pencils import (
    assert_spectrum,
    exact_eigenvalues,
    gyroscopic,
    hermitian,
    overdamped,
    positive,
)


def by_default(*coefficients, **settings):
    result = qnhe.polynomial_eigenvalues(*coefficients, seed=1, **settings)
    assert result.method == "qpe"
    assert not result.assumptions + result.warnings
    return result


def test_definite_pencil():
    a, b = hermitian(4, 1), positive(4, 2)
    assert_spectrum(by_default(a, -b), scipy.linalg.eigvalsh(a, b), 0.01)


@pytest.mark.parametrize(
    ("coefficients", "word"),
    [
        (overdamped(2, 1), "overdamped"),
        (gyroscopic(3, 1), "gyroscopic"),
        ([-a for a in gyroscopic(2, 2)], "gyroscopic"),
        ([positive(2, 1), np.zeros((2, 2)), positive(2, 2)], "undamped"),
        ([1j * hermitian(3, 1), positive(3, 2)], "skew-Hermitian"),
        ([positive(3, 1), np.diag([1, -2, 0.7])], "rotation"),
    ],
)
def test_structures_with_a_definite_form(coefficients, word):
    result = by_default(*coefficients, precision=0.01)
    assert_spectrum(result, exact_eigenvalues(coefficients), 0.01)
    assert word in result.reason


def test_units_do_not_matter():
    units = np.outer(*[np.array([1, 1e4, 1e-3])] * 2)
    a, b = 1e-3 * units * hermitian(3, 3), 1e5 * units * positive(3, 4)
    assert_spectrum(by_default(a, -b), scipy.linalg.eigvalsh(a, b), 1e-10)


def test_multiplicities_are_counted():
    change = positive(5, 5, floor=2)
    values = [-1, 0.3, 0.3, 0.3, 0.33]
    result = by_default(change @ np.diag(values) @ change, -change @ change, precision=0.005)
    assert result.value == pytest.approx(values, abs=result.error)


def test_start_state_gives_weights():
    a, b = hermitian(2, 3), positive(2, 4)
    values, vectors = scipy.linalg.eigh(a, b)
    start = vectors / np.linalg.norm(vectors, axis=0) @ [0.6, 0.8j]
    result = qnhe.generalized_eigenvalues(a, b, method="qpe", start=start, bins=32, seed=1)
    assert_spectrum(result, values, 0.01)
    assert result.weights == pytest.approx([0.36, 0.64], abs=0.02)


@pytest.mark.parametrize(
    ("texts", "method"),
    [
        (["XX + 0.5*ZI - 0.3*YZ", "-II - 0.3*ZZ - 0.2*XI"], "auto"),
        (["I + 0.2*X", "5*I + Z", "I + 0.1*Y"], "auto"),
        (["X + 0.5*Z", "-1.8*I - X - Z"], "qpe"),
    ],
)
def test_pauli_sums_need_no_classical_help(texts, method):
    result = by_default(*texts, method=method)
    assert_spectrum(result, exact_eigenvalues([*map(qnhe.reference.matrix, texts)]), 0.01)
    assert not result.classical_inputs


@pytest.mark.parametrize(
    ("coefficients", "message"),
    [
        ([np.diag([1, -1]), [[0, 1], [1, 0]]], "B is indefinite"),
        (["2*I + X", "I + Z"], "A1 is singular"),
        (["X - Z", "-I - X - Z"], "B is indefinite"),
        ([[[1, 2], [0, 1]], -np.eye(2)], "Hermitian"),
        ([np.eye(2), np.eye(2), np.eye(2)], "overdamped or gyroscopic"),
    ],
)
def test_refusals(coefficients, message):
    with pytest.raises(qnhe.InputError, match=message):
        qnhe.polynomial_eigenvalues(*coefficients, method="qpe", seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_error_bars_hold(seed):
    size = 2 + seed % 4
    pencil = [hermitian(size, seed), positive(size, seed + 99)]
    coefficients = [pencil, overdamped(size, seed), gyroscopic(size, seed)][seed % 3]
    result = qnhe.polynomial_eigenvalues(*coefficients, method="qpe", precision=0.01, seed=seed)
    assert_spectrum(result, exact_eigenvalues(coefficients), 0.01)
