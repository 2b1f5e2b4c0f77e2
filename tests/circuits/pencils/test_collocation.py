import numpy as np
import pytest
import scipy.linalg

import qnhe
from qnhe.circuits.pencils.collocation import (
    collocation_system,
    initial_state,
    line_shape,
    spectral_state,
)
from qnhe.circuits.transforms.powers import inverse
from tests.circuits.encodings.contract import assert_block
from tests.circuits.pencils.test_linearizations import matrix_of
from tests.pencils import postselected, random_polynomial, with_eigenvalues


def grid_of(bins):
    return 2 * np.arange(bins) / bins - 1


def solved(matrices, grid, data):
    system = collocation_system([*map(qnhe.block_encode, matrices)], grid)
    solver = inverse(system, smallest=scipy.linalg.svdvals(matrix_of(system))[-1])
    order, size = data.shape
    amplitudes = postselected(spectral_state([solver], size, order, initial_state(grid, data)))
    return amplitudes[:, :size] / np.linalg.norm(amplitudes)


def test_the_system_of_a_pencil_is_the_repaired_one():
    a, b = random_polynomial(3, 1, 1)
    grid, hadamard, first = grid_of(4), scipy.linalg.hadamard(4) / 2, np.diag([1, 0, 0, 0])
    blocks = np.kron(a, np.eye(4)) + np.kron(b, np.diag(grid))
    rows = (np.eye(4) - first) @ hadamard @ np.diag([1, -1, 1, -1])
    expected = np.kron(np.eye(3), rows) @ blocks + np.kron(np.eye(3), first @ hadamard) / 2
    assert_block(collocation_system([*map(qnhe.block_encode, (a, b))], grid), expected)


def test_it_is_well_conditioned_where_the_printed_system_is_singular():
    pencil = [[[-0.0625, 0.5], [0, 0.3]], np.diag([-1, -0.5])]
    system = collocation_system([*map(qnhe.block_encode, pencil)], grid_of(16))
    assert np.linalg.cond(matrix_of(system)) == pytest.approx(48.56, abs=0.01)


def test_each_eigenvector_gets_the_line_shape_of_its_eigenvalue():
    vectors, b = (matrix + 2 * np.eye(3) for matrix in random_polynomial(3, 1, 2))
    values, weights, grid = np.array([-0.61, 0.25, 0.4]), np.array([1, 2j, -0.5]), grid_of(8)
    a = b @ (vectors * values) @ np.linalg.inv(vectors)
    expected = np.transpose([line_shape(grid, x) for x in values]) @ (vectors * weights).T
    found = solved([a, -b], grid, (vectors @ weights)[None])
    assert np.allclose(
        found, np.vdot(expected, found) * expected / np.vdot(expected, expected), atol=1e-5
    )


@pytest.mark.parametrize(("size", "degree"), [(2, 2), (1, 3)])
def test_higher_order_system_meets_its_conditions(size, degree):
    matrices, grid = with_eigenvalues(np.linspace(-0.7, 0.6, size * degree), size, 5), grid_of(8)
    data = np.random.default_rng(0).normal(size=(degree, size)) + 0.5j
    found = solved(matrices, grid, data)
    initial = np.vander(grid, degree, True).T @ found
    assert np.allclose(initial / initial[0, 0], data / data[0, 0], atol=1e-4)
    residuals = sum(grid[:, None] ** r * found @ a.T for r, a in enumerate(matrices))
    violated = np.flatnonzero(abs(np.fft.ifft(residuals, axis=0)).max(axis=1) > 1e-5)
    assert list(violated) == list(range(4 - (degree - 1) // 2, 5 + degree // 2))
