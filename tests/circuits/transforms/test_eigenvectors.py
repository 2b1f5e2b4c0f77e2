import numpy as np
import pytest

from qnhe.circuits.encodings.select import encode_shifts
from qnhe.circuits.transforms.eigenvectors import PEAK, eigenvector_filter, without_uniform
from tests.support import columns_of, random_matrix


def test_filter_projects_on_the_right_eigenvector():
    matrix = random_matrix(3, 1)
    values, vectors = np.linalg.eig(matrix)
    gap = np.linalg.svd(matrix - values[0] * np.eye(3), compute_uv=False)[-2]
    keep = eigenvector_filter(encode_shifts(matrix, "dense").at(values[0]), gap, 0.01)
    projector = np.outer(vectors[:, 0], vectors[:, 0].conj())
    assert np.linalg.norm(columns_of(keep.gate, 3)[:3] - PEAK * projector, 2) <= 0.01


@pytest.mark.parametrize("size", [1, 3, 4, 5])
def test_projector_removes_the_uniform_state_and_avoids_the_padding(size):
    encoding = without_uniform(size)
    block = columns_of(encoding.gate, size)[: 1 << encoding.num_system_qubits]
    assert np.allclose(block[:size], np.eye(size) - 1 / size)
    assert np.allclose(block[size:], 0)
