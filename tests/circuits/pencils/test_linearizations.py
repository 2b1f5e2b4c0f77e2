import numpy as np
import pytest
import scipy.linalg

import qnhe
from qnhe.backends.simulators.folding.engine import Engine
from qnhe.circuits.pencils.linearizations import LINEARIZATIONS, companion
from qnhe.circuits.pencils.multiplexed import multiplexed_sum
from tests.circuits.encodings.contract import assert_contract
from tests.pencils import distance, exact_eigenvalues, random_polynomial
from tests.support import random_matrix


def matrix_of(encoding):
    columns = Engine().matrix(encoding.gate, range(encoding.num_system_qubits))
    return encoding.alpha * columns[: encoding.dimension, : encoding.dimension]


@pytest.mark.parametrize(("size", "terms"), [(2, 1), (1, 2), (2, 3)])
def test_multiplexed_sum(size, terms):
    matrices, weights = random_polynomial(size, terms - 1, 1), random_matrix(4, 2)[:terms, :2]
    encoding = multiplexed_sum([*map(qnhe.block_encode, matrices)], weights, register_lowest=True)
    assert_contract(encoding, sum(map(np.kron, matrices, map(np.diag, weights))))


@pytest.mark.parametrize("name", LINEARIZATIONS)
@pytest.mark.parametrize("size", [1, 2, 3])
def test_quadratics_keep_their_eigenvalues(name, size):
    matrices = random_polynomial(size, 2, 3)
    a, b = map(matrix_of, LINEARIZATIONS[name]([*map(qnhe.block_encode, matrices)]))
    values, vectors = scipy.linalg.eig(a, b)
    assert distance(values, exact_eigenvalues(matrices)) < 1e-9
    plain, times_lambda = np.split(vectors, 2)[:: 1 if name == "companion" else -1]
    assert np.allclose(times_lambda, plain * values)


@pytest.mark.parametrize(("size", "degree"), [(2, 3), (3, 3), (1, 5)])
def test_companion_of_higher_degree_with_a_missing_term(size, degree):
    matrices = random_polynomial(size, degree, 4)
    encodings = [*map(qnhe.block_encode, matrices)]
    matrices[1], encodings[1] = 0 * matrices[1], None
    values = scipy.linalg.eigvals(*map(matrix_of, companion(encodings)))
    assert distance(values, exact_eigenvalues(matrices)) < 1e-9


def test_pauli_coefficients_meet_the_contract_without_classical_help():
    texts = ["X + 0.5j*Z", "0.3*Y - I", "2*I + Z"]
    a0, a1, a2 = map(qnhe.reference.matrix, texts)
    a, b = LINEARIZATIONS["gyroscopic"]([qnhe.block_encode(text, "pauli") for text in texts])
    assert_contract(a, np.block([[0 * a0, -a0], [a2, 0 * a0]]))
    assert_contract(b, np.block([[a2, a1], [0 * a0, a2]]))
    assert not a.classical_inputs + b.classical_inputs
