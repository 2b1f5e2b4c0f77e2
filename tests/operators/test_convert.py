from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import qutip
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp

from qnhe.errors import InputError
from qnhe.operators.convert import as_operator

MATRIX = np.array([[1 + 2j, 0, 3], [0, -1j, 4], [5, 0, 0]])


@pytest.mark.parametrize(
    "wrap",
    [
        np.array,
        np.ndarray.tolist,
        scipy.sparse.csr_array,
        scipy.sparse.coo_matrix,
        scipy.sparse.lil_array,
        Operator,
        qutip.Qobj,
        lambda matrix: qutip.Qobj(matrix).to("csr"),
        lambda matrix: qutip.Qobj(matrix).to("dia"),
    ],
)
def test_matrix_inputs(wrap):
    op = as_operator(wrap(MATRIX))
    assert_array_equal(op.to_matrix(), MATRIX)
    assert op.fingerprint == as_operator(MATRIX).fingerprint
    assert as_operator(op) is op


def test_inputs_are_copied():
    dense, sparse, terms = MATRIX.copy(), scipy.sparse.csr_array(MATRIX), SparsePauliOp("X")
    ops = [as_operator(value) for value in (dense, sparse, terms)]
    dense[:] = sparse.data[:] = terms.coeffs[:] = 0
    assert all(op.to_matrix().any() for op in ops)


def test_smallest_operators():
    assert_array_equal(as_operator([[Fraction(1, 2)]]).to_matrix(), [[0.5]])
    for zero in ("XZ - XZ", "0*II", np.zeros((4, 4)), scipy.sparse.csr_array((4, 4))):
        assert_array_equal(as_operator(zero).to_matrix(), np.zeros((4, 4)))


def test_pauli_terms_are_merged_and_small_ones_kept():
    op = as_operator(SparsePauliOp(["XY", "ZI", "-iXY", "IZ", "IZ"], [1, 1e-300, 2, 1, -1]))
    assert dict(op.terms.to_list()) == {"XY": 1 - 2j, "ZI": 1e-300}
    assert as_operator(Pauli("-iY")).terms.to_list() == [("Y", -1j)]
    assert as_operator("X + 2*Z").fingerprint == as_operator("Z + X + Z").fingerprint


EXPRESSIONS = {
    "X - 1j*Z": {"X": 1, "Z": -1j},
    "X \u2212 0.8iZ": {"X": 1, "Z": -0.8j},
    "-ZZI + 0.3j*IIZ": {"ZZI": -1, "IIZ": 0.3j},
    "(1+2i)*XY": {"XY": 1 + 2j},
    "X/2": {"X": 0.5},
    "0.5 X": {"X": 0.5},
    "1/2 X + 1e-3Y": {"X": 0.5, "Y": 1e-3},
    "(X + iY)/sqrt(4)": {"X": 0.5, "Y": 0.5j},
    "2(XX - -ZZ) - 3": {"XX": 2, "ZZ": 2, "II": -3},
    "sqrt(-4)*X + pi*Z": {"X": 2j, "Z": np.pi},
    "I": {"I": 1},
}


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_expressions(text):
    assert dict(as_operator(text).terms.to_list()) == EXPRESSIONS[text]


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    st.lists(
        st.tuples(st.text("IXYZ", min_size=3, max_size=3), st.complex_numbers(max_magnitude=10)),
        min_size=1,
        max_size=6,
    )
)
def test_expressions_agree_with_qiskit(terms):
    text = " + ".join(f"{weight}*{label}" for label, weight in terms)
    expected = SparsePauliOp.from_list(terms).to_matrix()
    assert_allclose(as_operator(text).to_matrix(), expected, atol=1e-13)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (np.ones((2, 3)), "2 × 3"),
        (scipy.sparse.csr_array((2, 3)), "2 × 3"),
        (qutip.basis(2), "2 × 1"),
        ([1, 2], "vector"),
        ([[1, 2], [3]], "rows differ"),
        ([], "empty"),
        (np.zeros((0, 0)), "empty"),
        (" ", "empty"),
        ([[1, np.nan], [0, 0]], "row 1, column 2"),
        (scipy.sparse.csr_array([[0, 0], [np.inf, 0]]), "row 2, column 1"),
        ([[10**400]], "not finite"),
        (SparsePauliOp("X", np.nan), "not finite"),
        ([["1"]], "must be numbers"),
        ([[None]], "must be numbers"),
        (np.ma.masked_equal(np.eye(2), 0), "masked"),
        (np.broadcast_to(0.0, (10**5, 10**5)), "limit"),
        (SparsePauliOp("X", np.array([Parameter("t")])), r"unbound parameters \(t\)"),
        (None, "type NoneType"),
        ("X +", "position 4"),
        ("X + Q", "position 5"),
        ("X + Q/2", "position 5"),
        ("X + 0.5*Q", "position 9"),
        ("(X", r"expected '\)'"),
        ("X/0", "divisor"),
        ("X - I*Z", "imaginary unit"),
        ("X + ZZ", "one width"),
        ("1e999*X", "not finite"),
        ("3", "no Pauli label"),
        ("(" * 500 + "X", "nest"),
        ("__import__('os')", "Bad Pauli expression"),
        ("missing.mtx", "does not exist"),
        ("data/missing", "does not exist"),
        ("my matrix.CSV", "does not exist"),
        ("missing.mat:A", "does not exist"),
        ("missing", "no file 'missing'"),
        (Path("X"), "does not exist"),
        (".", "directory"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else type(value).__name__,
)
def test_faults_are_named(value, cause):
    with pytest.raises(InputError, match=cause):
        as_operator(value)


def test_a_file_named_like_an_expression_is_not_guessed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("X").write_text("7")
    with pytest.raises(InputError, match=r"\./X"):
        as_operator("X")
    assert as_operator("./X").dimension == 1
    assert as_operator("(X)").dimension == 2
