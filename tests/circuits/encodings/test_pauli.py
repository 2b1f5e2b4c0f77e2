import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, random_pauli_list

import qnhe
from qnhe.circuits.encodings.chains import chain_encoding
from qnhe.circuits.encodings.terms import merged, pauli_terms
from qnhe.operators.convert import as_operator
from tests.circuits.encodings.contract import assert_block, assert_contract, assert_walks, columns
from tests.support import random_matrix

METHODS = ["pauli-chains", "pauli-one-hot", "pauli-iteration", "pauli-compact"]


def random_sum(qubits, count, seed):
    """Weights on two lines through zero and off them, so that some terms merge and some do not."""
    rng = np.random.default_rng(seed)
    phases = rng.choice([1, 1, 1, 0.6 + 0.8j, 1j], size=count)
    strings = random_pauli_list(qubits, count, seed=seed, phase=False)
    return SparsePauliOp(strings, rng.normal(size=count) * phases)


SUMS = ["X - 1j*Z", "-2j*YX", "0.5j*II", "X + 2*Y - 3*Z + 1j*I", "ising:qubits=2"]
SUMS += ["XXI - 2*YIZ + 0.5*ZXZ + 1j*IYY", random_sum(2, 7, 0), random_sum(3, 5, 1)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("operator", SUMS, ids=range(len(SUMS)))
def test_contract(operator, method):
    encoding, pauli_sum = qnhe.block_encode(operator, method), as_operator(operator)
    assert encoding.method == method
    assert encoding.classical_inputs == ()
    assert encoding.alpha <= abs(pauli_sum.terms.coeffs).sum() * (1 + 1e-14)
    assert_contract(encoding, pauli_sum.to_matrix())


@pytest.mark.parametrize("length", [2, 3, 4])
@pytest.mark.parametrize("merge", [False, True])
def test_chains_of_any_length_with_their_own_reflection(length, merge):
    pauli_sum = as_operator(random_sum(2, 18, length))
    terms = pauli_terms(pauli_sum.terms)
    assert_walks(chain_encoding(merged(terms) if merge else terms, length), pauli_sum.to_matrix())


def test_unary_iteration_lends_its_work_qubits_to_the_reflection():
    operator = as_operator("XI + 1j*ZZ + (1+1j)*YI + (2-1j)*IZ + (1+3j)*XY")
    assert_walks(qnhe.block_encode(operator, "pauli-iteration"), operator.to_matrix())


@pytest.mark.parametrize("seed", range(8))
def test_merged_terms_keep_the_sum(seed):
    operator = as_operator(random_sum(4, 14, seed))
    assert_block(qnhe.block_encode(operator, "pauli", "simulation"), operator.to_matrix())


def test_anticommuting_terms_add_in_quadrature():
    assert qnhe.block_encode("3*XZ + 4*ZI").alpha == pytest.approx(5)
    assert qnhe.block_encode("2*X + 3*Y - 6*Z").alpha == pytest.approx(7)
    assert qnhe.block_encode("3*X + 4j*Z").alpha == pytest.approx(7)


def test_a_long_sum_with_rare_letters():
    strings = ["".join("IZ"[k >> j & 1] for j in range(7)) for k in range(70)] + ["XIIIIIY"]
    operator = SparsePauliOp(strings, np.exp(1j * np.arange(71)))
    encoding = qnhe.block_encode(operator, "pauli-compact")
    block = columns(encoding.gate, [37])[:128, 0] * encoding.alpha
    assert np.allclose(block, operator.to_matrix()[:, 37])


def test_a_matrix_of_any_size_has_a_pauli_encoding():
    matrix = random_matrix(3, 0)
    assert_contract(qnhe.block_encode(matrix, "pauli", "qubits"), matrix)
