import numpy as np
import pytest

import qnhe
from qnhe.operators.types import Toeplitz
from tests.circuits.encodings.contract import assert_block, assert_contract, assert_walks

METHODS = ["toeplitz-ripple", "toeplitz-fourier"]


def banded(size, offsets, periodic):
    rng = np.random.default_rng(size)
    return Toeplitz(size, {k: complex(*rng.normal(size=2)) for k in offsets}, periodic)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    ("size", "offsets"),
    [
        (1, [0]),
        (2, [1, -1]),
        (3, [1, -1]),
        (4, [-1]),
        (4, [-1, 0, 1]),
        (5, [0, -2]),
        (6, [3, 5]),
        (7, [-3, -2, -1, 1]),
        (8, [2, -2]),
        (8, [1, -1]),
    ],
)
def test_contract(size, offsets, periodic, method):
    matrix = banded(size, offsets, periodic)
    encoding = qnhe.block_encode(matrix, method)
    assert encoding.classical_inputs == ()
    assert encoding.alpha <= sum(map(abs, matrix.bands.values())) * (1 + 1e-14)
    assert_contract(encoding, matrix.to_matrix())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("size", [9, 11, 13, 16, 20])
def test_larger_sizes(size, periodic, method):
    matrix = banded(size, [1, -1], periodic)
    assert_block(qnhe.block_encode(matrix, method), matrix.to_matrix())


def test_carries_are_lent_to_the_reflection():
    matrix = banded(4, [-2, -1, 0, 1], False)
    assert_walks(qnhe.block_encode(matrix, "toeplitz-ripple"), matrix.to_matrix())


@pytest.mark.parametrize("size", [2, 8])
def test_a_circulant_by_its_spectrum_declares_it(size):
    matrix = banded(size, range(size), True).to_matrix()
    encoding = qnhe.block_encode(matrix, "circulant")
    assert encoding.alpha == pytest.approx(np.linalg.norm(matrix, 2))
    assert "eigenvalues" in encoding.classical_inputs[0]
    assert_contract(encoding, matrix)
