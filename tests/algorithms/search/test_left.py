"""The leftmost eigenvalue, left eigenvectors, and the window of the PT witness."""

import numpy as np
import pytest
import scipy.linalg

import qnhe
from qnhe import InputError, reference
from tests.support import random_matrix

MATRIX = random_matrix(3, 7)
ROUTES = {
    "threshold": {},
    "sweep": {"strategy": "sweep", "condition": "auto"},
    "evolution": {"backend": "aer:forte"},
}


@pytest.mark.parametrize(
    "route", ["threshold", "sweep", pytest.param("evolution", marks=pytest.mark.slow)]
)
def test_the_leftmost_eigenvalue(route):
    matrix = random_matrix(2, 3) - (2 + 1j) * np.eye(2)
    truth = reference.eigenvalues(matrix)[-1]
    result = qnhe.eigenvalue(matrix, leftmost=True, precision=0.1, seed=1, **ROUTES[route])
    assert abs(result.value - truth) <= result.error <= 0.1
    if route != "sweep":
        assert result.score_interval[0] <= truth.real <= result.score_interval[1] < 0


def test_a_product_start_aims_left():
    asked = {"start": "product", "overlap": 0.7, "precision": 0.1, "form": "evolution", "seed": 1}
    result = qnhe.eigenvalue("X - 0.3j*Z", leftmost=True, **asked)
    assert abs(result.value + np.sqrt(0.91)) <= result.error <= 0.1


def test_a_left_eigenvector():
    value = reference.eigenvalues(MATRIX)[-1]
    left = reference.eigenvector(MATRIX, near=value, side="left")
    assert left.conj() @ MATRIX == pytest.approx(value * left.conj())
    right = reference.eigenvector(MATRIX, near=value)
    observables = [np.outer(left, left.conj()), random_matrix(3, 1)]
    result = qnhe.eigenvector(
        MATRIX,
        leftmost=True,
        side="left",
        observables=observables,
        observable_precision=0.05,
        seed=1,
    )
    assert abs(result.value - value) <= result.error
    truth = [left.conj() @ each @ left for each in observables]
    assert np.all(abs(np.subtract(result.expectations, truth)) <= result.expectation_errors)
    assert abs(np.vdot(left, right)) ** 2 < 0.9, "the right eigenvector would pass too"
    assert "left" in qnhe.plot.expectations(result).axes[0].get_ylabel()


@pytest.mark.parametrize("form", ["threshold", "evolution"])
def test_the_witness_looks_only_in_its_window(form):
    matrix = scipy.linalg.block_diag([[-1, 0.3j], [0, -1.5]], [[1, 0.9], [-0.7, 1]])
    asked = {"epsilon": 0.4, "form": form, "seed": 1}
    low = qnhe.pt_witness(matrix, re=(-np.inf, 0), **asked)
    assert low.value is False
    assert "with Re from -inf to 0" in str(low)
    high = qnhe.pt_witness(matrix, re=(0, np.inf), **asked)
    assert high.value is True
    assert abs(high.eigenvalue.real - 1) <= high.error
    assert qnhe.pt_witness(matrix, re=(50, 60), **asked).value is False


def test_bad_input():
    with pytest.raises(InputError, match="at most one"):
        qnhe.eigenvalue(MATRIX, leftmost=True, rightmost=True)
    with pytest.raises(InputError, match="Unknown side"):
        qnhe.eigenvector(MATRIX, side="top")
    with pytest.raises(InputError, match="adjoint"):
        qnhe.eigenvector(MATRIX, side="left", start=[1, 0, 0], overlap=0.3)
    with pytest.raises(InputError, match="no region"):
        qnhe.pt_witness(MATRIX, epsilon=0.1, re=(0, 1), strategy="sweep", condition=2)
