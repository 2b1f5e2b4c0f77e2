import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from qiskit.quantum_info import SparsePauliOp

from qnhe.errors import InputError
from qnhe.operators.convert import as_operator
from qnhe.operators.properties import as_pauli_sum, is_hermitian, is_real
from qnhe.operators.types import Toeplitz


@pytest.mark.parametrize(
    "value",
    [
        *("X + Z", "Y", "iY", "X - iZ", "YY", "0*X", "1e-30*iX", "X + 1e-10*iZ", "grcar:size=5"),
        *(f"hatano-nelson:sites={n},periodic={p}" for n in (1, 2, 3) for p in (False, True)),
        "hatano-nelson:gamma=0.5i",
        Toeplitz(4, {1: 1j, 3: -1j}, periodic=True),
        Toeplitz(2, {0: 1, 5: 1j}),
    ],
)
def test_structure_agrees_with_the_entries(value):
    matrix = as_operator(value).to_matrix()
    for form in (value, matrix, scipy.sparse.csr_array(matrix)):
        assert is_hermitian(as_operator(form)) == np.array_equal(matrix, matrix.conj().T)
        assert is_real(as_operator(form)) == (not matrix.imag.any())


def test_large_structured_operators_need_no_matrix():
    assert is_hermitian(as_operator("heisenberg:qubits=100"))
    assert not is_real(as_operator("ising:qubits=100"))
    assert not is_hermitian(as_operator(f"hatano-nelson:sites={2**30}"))


@pytest.mark.parametrize("scale", [1, 1e-200, 0])
@pytest.mark.parametrize("size", [2, 8])
def test_pauli_expansion_of_a_complex_matrix(size, scale):
    matrix = scale * (np.random.default_rng(size).normal(size=(size, size, 2)) @ [1, 1j])
    assert_allclose(as_pauli_sum(as_operator(matrix)).to_matrix(), matrix, atol=1e-15 * scale)


def test_pauli_expansion_keeps_small_terms_and_invents_none():
    terms = {"ZZI": 0.1, "IZZ": 0.7j, "III": 0.3, "ZIZ": 1e-12, "XYI": 1e-20}
    found = as_pauli_sum(as_operator(SparsePauliOp.from_list(terms.items()).to_matrix()))
    assert dict(found.terms.to_list()) == pytest.approx(terms, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("value", "cause"),
    [(np.eye(3), "is 3"), ([[1]], "is 1"), (f"hatano-nelson:sites={2**30}", "limit")],
)
def test_no_pauli_expansion(value, cause):
    with pytest.raises(InputError, match=cause):
        as_pauli_sum(as_operator(value))


@pytest.mark.parametrize("offset", [0, 1e12, -1e15])
def test_tolerances_do_not_grow_with_the_identity_part(offset):
    matrix = offset * np.eye(2) + np.array([[1e-4j, 10], [10 + 0.009j, -1e-4j]])
    expansion = as_pauli_sum(as_operator(matrix))
    assert dict(expansion.terms.to_list())["Z"] == 1e-4j
    chain = Toeplitz(5, {0: offset, 1: 1, -1: 1 + 1e-4j})
    for op in (as_operator(matrix), as_operator(scipy.sparse.csr_array(matrix)), expansion, chain):
        assert not is_hermitian(op)
        assert not is_real(op)
