import numpy as np
import pytest

import qnhe
from qnhe.operators import lattice

MODELS = [
    "ssh:cells=3,gamma=0.3i",
    "hatano-nelson-disordered:sites=5",
    "hatano-nelson-2d:side=3,height=2",
    "convection-diffusion:side=2",
    "hatano-nelson-interacting:sites=2",
    "hubbard:side=1",
]


@pytest.mark.parametrize("model", MODELS)
def test_a_model_is_solved_with_no_classical_help(model):
    matrix = qnhe.reference.matrix(model)
    found = qnhe.sigma_min(model, at=0.4 + 0.5j, precision=0.05, seed=0)
    expected = np.linalg.svd(matrix - (0.4 + 0.5j) * np.eye(len(matrix)), compute_uv=False)[-1]
    assert abs(found.value - expected) <= found.error <= 0.05
    assert found.classical_inputs == ()


@pytest.mark.parametrize("encoding", ["auto", "lattice-rotations"])
def test_the_simulator_runs_a_request_for_few_t_gates(encoding):
    operator = lattice(3, {1: [1, 2j], -1: 0.5})
    found = qnhe.sigma_min(operator, at=1, precision=0.1, optimize="t", encoding=encoding, seed=0)
    expected = np.linalg.svd(operator.to_matrix() - np.eye(3), compute_uv=False)[-1]
    assert abs(found.value - expected) <= found.error <= 0.1


def test_the_ground_energy_of_a_lattice():
    operator = lattice(7, {1: 1 + 0.5j, -1: 1 - 0.5j, 0: [3, 4, 2.5]}, periodic=True)
    found = qnhe.ground_energy(operator, precision=0.01, seed=0)
    assert abs(found.value[0] - np.linalg.eigvalsh(operator.to_matrix())[0]) <= found.error <= 0.01
    assert found.classical_inputs == ()
    assert qnhe.plot.bisection(found) is not None
