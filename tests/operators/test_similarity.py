import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose

from qnhe.operators.convert import as_operator
from qnhe.operators.pencils.balancing import focused
from qnhe.operators.properties import is_hermitian
from qnhe.operators.similarity import diagonally_balanced
from tests.pencils import distance
from tests.support import random_matrix


@pytest.mark.parametrize("hold", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize("shape", [np.array, np.triu, lambda a: np.triu(a, -1)])
@pytest.mark.parametrize("seed", range(3))
def test_bad_units_are_undone(seed, shape, hold):
    matrix = shape(random_matrix(6, seed))
    units = np.sort(10.0 ** np.random.default_rng(seed).uniform(-30, 30, 6))[::-1]
    balanced = diagonally_balanced(as_operator(hold(units[:, None] * matrix / units))).to_matrix()
    assert abs(balanced).max() < 3 * abs(matrix).max()
    assert distance(scipy.linalg.eigvals(balanced), scipy.linalg.eigvals(matrix)) < 1e-10


def test_a_chain_becomes_symmetric_and_keeps_its_form():
    chain = diagonally_balanced(as_operator(f"hatano-nelson:sites={2**30}"))
    assert dict(chain.bands) == pytest.approx({1: 0.6, -1: 0.6})
    entries = as_operator(as_operator("hatano-nelson:sites=200").to_matrix())
    symmetric = 0.6 * (np.eye(200, k=1) + np.eye(200, k=-1))
    assert_allclose(diagonally_balanced(entries).to_matrix(), symmetric, atol=1e-9)


@pytest.mark.parametrize(
    "value",
    [
        random_matrix(5, 0),
        np.eye(3),
        np.eye(3, k=1),
        "hatano-nelson:periodic=true",
        "ssh:periodic=true",
        "hatano-nelson-disordered:gamma=1",
        "X - iZ",
    ],
)
def test_what_needs_no_balance_gets_none(value):
    assert diagonally_balanced(as_operator(value)) is None


def test_a_tight_balance_makes_sigma_grow_with_the_distance_from_a_jordan_block():
    basis = random_matrix(4, 0)
    matrix = basis @ np.diag([1, 1, 0], 1) @ np.linalg.inv(basis) + 2j * np.eye(4)
    (constant, linear), rounding = focused(np.array([matrix, -np.eye(4)]), 2j, 0.5, tight=True)
    assert rounding < 1e-4
    for point in (0.1, -0.3j, 1):
        assert 0.7 < scipy.linalg.svdvals(constant + point * linear)[-1] / abs(point) < 1.01


@pytest.mark.parametrize(
    "model",
    [
        "ssh:cells=10,w=1,gamma=0.66",
        f"ssh:cells={2**20}",
        "hatano-nelson-disordered",
        "hatano-nelson-2d:sites=8",
    ],
)
def test_a_lattice_loses_its_skin_effect_and_keeps_its_form(model):
    given = as_operator(model)
    balanced = diagonally_balanced(given)
    assert type(balanced) is type(given)
    assert is_hermitian(balanced, 1e-10)
    if given.dimension < 100:
        traces = [np.trace(np.linalg.matrix_power(op.to_matrix(), 6)) for op in (given, balanced)]
        assert traces[1] == pytest.approx(traces[0], rel=1e-10)
