import numpy as np
import pytest
import qutip
import scipy.linalg

import qnhe
from qnhe.errors import InputError
from qnhe.operators.lindblad.open_systems import damping, dephasing, heisenberg_with_decay
from tests.support import random_matrix

MATRIX = random_matrix(4, 3)
SPECTRUM = scipy.linalg.eigvals(MATRIX)
ROUNDING = 1e-14
SWEEP = {"strategy": "sweep", "condition": "auto"}


def assert_gap(result, truth):
    assert abs(result.value - truth) <= result.error <= result.precision
    assert result.interval[0] - ROUNDING <= truth <= result.interval[1] + ROUNDING


def test_point_and_line_gaps():
    assert_gap(qnhe.gap(MATRIX, point=0.2j, seed=0), abs(SPECTRUM - 0.2j).min())
    distances = abs(((SPECTRUM - 1) / np.exp(0.25j * np.pi)).imag)
    assert_gap(qnhe.gap(MATRIX, line=(1, "3+2i"), seed=0), distances.min())


def test_eigenvalues_on_the_reference_are_passed_over():
    result = qnhe.gap(MATRIX, point=SPECTRUM[0], seed=0)
    assert_gap(result, abs(SPECTRUM[1:] - SPECTRUM[0]).min())
    assert "eigenvalues within 0.01 of the point count as lying on it" in result.assumptions
    offsets = ((SPECTRUM[2:] - SPECTRUM[0]) / np.exp(1j * np.angle(SPECTRUM[1] - SPECTRUM[0]))).imag
    assert_gap(qnhe.gap(MATRIX, line=SPECTRUM[:2], seed=0), abs(offsets).min())


def test_no_eigenvalue_off_the_reference():
    for result in (
        qnhe.gap(np.zeros((2, 2)), point=0),
        qnhe.gap("X - 0.6j*Z", line=(0, 1), seed=0),
    ):
        assert result.value == 0
        assert "no gap" in result.warnings[0]


@pytest.mark.parametrize("reference", [{"point": 0.5j}, {"line": (0, 1j)}])
def test_sweeps_of_rings_and_lines(reference):
    result = qnhe.gap(
        np.array([[0, 0.1], [0, 0.5 + 0.5j]]), precision=0.15, seed=0, **reference, **SWEEP
    )
    assert_gap(result, 0.5)


def test_heisenberg_chain_needs_no_classical_help():
    result = qnhe.liouvillian_gap(heisenberg_with_decay(2), precision=0.02, seed=0)
    assert_gap(result, 0.2)
    assert not result.classical_inputs
    assert result.relaxation_interval[0] <= 5 <= result.relaxation_interval[1]


def test_three_levels_from_qutip():
    hamiltonian = qutip.Qobj(random_matrix(3, 0) + random_matrix(3, 0).conj().T)
    jumps = [0.7 * qutip.destroy(3)]
    rates = np.sort(-scipy.linalg.eigvals(qutip.liouvillian(hamiltonian, jumps).full()).real)
    assert_gap(qnhe.liouvillian_gap(hamiltonian, jumps, seed=0), rates[1])


def test_several_steady_states_are_not_a_gap():
    assert_gap(qnhe.liouvillian_gap("Z", dephasing(1, 0.15), seed=0), 0.3)


def test_mode_slower_than_the_precision_is_not_missed():
    result = qnhe.liouvillian_gap(None, damping(2, [1.0, 0.01]), precision=0.05, seed=0)
    assert_gap(result, 0.005)
    assert result.margin < 0.005


def chain(size, seed):
    rates = np.random.default_rng(seed).random((size, size)) ** 4
    return rates / rates.sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("matrix", "options"),
    [
        (chain(5, 0), {}),
        (chain(5, 0).T, {}),
        (chain(4, 1), {"encoding": "pauli", "precision": 0.02}),
        (chain(4, 1).T, {"encoding": "pauli", "precision": 0.02}),
        (chain(2, 2), {"precision": 0.1, **SWEEP}),
        (np.full((3, 3), 1 / 3), {}),
    ],
)
def test_markov_gap(matrix, options):
    truth = 1 - np.sort(abs(scipy.linalg.eigvals(matrix)))[-2]
    result = qnhe.gap(matrix, markov=True, seed=0, **options)
    assert_gap(result, truth)
    assert result.relaxation_time == 1 / result.value
    assert not result.warnings


@pytest.mark.parametrize(
    "matrix",
    [np.roll(np.eye(3), 1, axis=0), scipy.linalg.block_diag(chain(2, 0), chain(3, 1)), "I"],
)
def test_chain_with_no_gap(matrix):
    result = qnhe.gap(matrix, markov=True, seed=0)
    assert_gap(result, 0)
    assert result.relaxation_time is None
    assert "no gap" in result.warnings[0]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [([[0.5, 0.4], [0.2, 0.8]], "sum to 1"), ([[2, -1], [0, 1]], "negative"), ("Y", "complex")],
)
def test_matrix_that_is_not_stochastic(matrix, message):
    with pytest.raises(InputError, match=f"not stochastic.*{message}"):
        qnhe.gap(matrix, markov=True)


@pytest.mark.parametrize(
    ("gain", "broken"),
    [(0.8, False), pytest.param(1.0, False, marks=pytest.mark.slow), (1.2, True)],
)
def test_witness(gain, broken):
    result = qnhe.pt_witness(f"X - {gain}j*Z", epsilon=0.1, seed=0)
    assert result.value is broken
    if broken:
        assert (
            abs(complex(result.eigenvalue.real, abs(result.eigenvalue.imag)) - 0.44**0.5 * 1j)
            <= result.error
        )


@pytest.mark.parametrize(("operator", "broken"), [("X - 0.5j*Z", False), ("0.3*X - 1j*Z", True)])
def test_witness_by_the_sweep(operator, broken):
    assert qnhe.pt_witness(operator, epsilon=0.4, seed=0, **SWEEP).value is broken


def test_witness_looks_at_the_largest_imaginary_part_and_admits_doubt():
    assert qnhe.pt_witness(np.diag([1, 0, -0.5j]), epsilon=0.1, seed=0).value is True
    doubt = qnhe.pt_witness(np.eye(6, k=1), epsilon=0.01, max_tests=200, seed=0)
    assert doubt.value is None
    assert "cannot decide" in doubt.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one"),
        ({"point": 1e18}, "rounding"),
        ({"line": (1, 1)}, "must differ"),
        ({"line": (1,)}, "two points"),
    ],
)
def test_bad_references(options, message):
    with pytest.raises(InputError, match=message):
        qnhe.gap("X", **options)


@pytest.mark.slow
def test_failures_over_200_seeds_stay_within_the_confidence():
    runs = (
        qnhe.liouvillian_gap("0.5*X", damping(1, 0.4), precision=0.02, seed=s) for s in range(200)
    )
    assert (
        sum(abs(result.value - 0.2) > result.error or result.error > 0.02 for result in runs) <= 2
    )
