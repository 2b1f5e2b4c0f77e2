"""Bracketed matrices, JSON and Pauli expressions in files."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from qiskit.quantum_info import SparsePauliOp

from qnhe.errors import InputError
from qnhe.operators.convert import as_operator
from qnhe.operators.files import read_text

MATRIX = np.array([[1 + 2j, -0.001], [-3j, 4.5 - 1j]])
TERMS = SparsePauliOp(["XZ", "IY"], [1 - 2j, -0.5]).to_matrix()


@pytest.mark.parametrize(
    "text",
    [
        str(MATRIX),
        repr(MATRIX),
        str(MATRIX.tolist()),
        "A = np.array([[1+2j, -1e-3],\n  [-3j, 4.5-1j],\n], dtype=complex)",
        "A = [1+2i -1e-3; -3i 4.5-1i];",
        "% saved\nA = [\n 1 + 2i, ...\n -1e-3\n -3i, 4.5 - 1i\n];",
        "ComplexF64[1.0 + 2.0im -0.001 + 0.0im; 0.0 - 3.0im 4.5 - 1.0im]",
        "(* Created with Mathematica *)\n{{1 + 2*I, -1.*^-3},\n {-3*I, 9/\\\n2 - I}}",
        "{{1 + 2 I, -0.001}, {-3 I, 4.5 - 1. I}}",
        "[[[1, 2], [-0.001, 0]], [[0, -3], [4.5, -1]]]",
        '[["1+2j", -0.001], [[0, -3], {"re": 4.5, "im": -1}]]',
        '{"real": [[1, -0.001], [0, 4.5]], "imag": [[2, 0], [-3, -1]]}',
    ],
)
def test_matrices(load, text):
    assert_array_equal(load(text), MATRIX)


@pytest.mark.parametrize("size", [1, 2, 3, 9])
@pytest.mark.parametrize("show", [str, repr])
def test_numpy_printouts_with_wrapped_rows(size, show):
    rng = np.random.default_rng(size)
    matrix = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    for shown in (matrix, matrix.real, (10 * matrix).round(1), 1e-9 * matrix):
        assert_allclose(read_text(show(shown)).to_matrix(), shown, atol=1e-7 * abs(shown).max())


def test_bracketed_text_needs_no_file():
    assert_array_equal(as_operator("[1 -2i; 3 4]").to_matrix(), [[1, -2j], [3, 4]])
    assert_array_equal(as_operator("[2.5;;]").to_matrix(), [[2.5]])
    assert_array_equal(as_operator('[["I", 0], [0, "I"]]').to_matrix(), 1j * np.eye(2))


@pytest.mark.parametrize(
    "text",
    [
        '[["XZ", [1, -2]], ["IY", -0.5]]',
        '[["XZ", "1-2i"], ["IY", "-0.25"], ["IY", -0.25]]',
        '[[[1, -2], "XZ"], [-0.5, "IY"]]',
        '[["XZ", 1, -2], ["IY", -0.5, 0]]',
        '{"XZ": [1, -2], "IY": -0.5}',
        '{"XZ": ["1", "-2"], "IY": "-0.5"}',
        '{"name": "test", "terms": {"XZ": "1-2j", "IY": -0.5}}',
        '{"paulis": ["XZ", "IY"], "coeffs": [[1, -2], -0.5]}',
        '[{"label": "XZ", "coeff": {"real": 1, "imag": -2}}, {"pauli": "IY", "weight": -0.5}]',
        "(1-2j)*XZ - 0.5*IY\n",
        "# two terms\nH = (1-2j)*XZ\n  \u2212 0.5*IY\n",
        "-0.5 IY\r\n(1-2i) XZ\r\n",
        "XZ*(1-2j) +\nIY*-0.5\n",
        "XZ 1-2j\nIY -0.5\n",
        "label,re,im\nXZ,1,-2\nIY,-0.5,0\n",
    ],
)
def test_pauli_sums(load, text):
    assert_array_equal(load(text), TERMS)


def test_a_label_and_its_negative_weight_are_not_a_difference(load):
    assert_array_equal(load("X -1\nZ -2\n"), [[-2, -1], [-1, 2]])
    assert_array_equal(load("X,0.5\n"), [[0, 0.5], [0.5, 0]])
    assert_array_equal(load("X - 0.5\n"), [[-0.5, 1], [1, -0.5]])
    assert_array_equal(load("X\n2*I\n"), [[2, 1], [1, 2]])


def test_a_json_key_can_be_chosen(load):
    assert_array_equal(load('{"A": [[1]], "B": [[2]]}', variable="B"), [[2]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[1, 2],\n [3]]", "Line 2: .* row 2 has 1"),
        ("[[1, 2], [3, 4]", "expected a row in brackets"),
        ("[1 2; 3 4", "never closed"),
        ("[1 2; 3 4]'", "unexpected"),
        ("[1 2; 3 4] * 2", "unexpected"),
        ("[[1, 2] [3, 4]]", "columns"),
        ("[1, 2, 3, 4]", "1 × 4"),
        ("[]", "empty"),
        ("{{1, Sqrt[2]}, {3, 4}}", "Sqrt"),
        (str(np.eye(40)), "left out"),
        ('[["XZ", 1],\n ["IY", 1]', "Line 2: invalid JSON"),
        ('[["XZ", null]]', "Term 1: null is not a number"),
        ('[["XZ", NaN]]', "not finite"),
        ('[["XZ", 1], ["X", 1]]', "one width"),
        ('[["XZ", 1], ["XA", 1]]', "'XA' is not a Pauli label"),
        ('[["XZ", [0, 1], 0.5]]', "not a label and a weight"),
        ('{"X": 1, "X": 2}', "appears 2 times"),
        ('{"A": [[1]], "B": [[2]]}', "FILE:KEY"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        ("2*I", "identity or the imaginary unit"),
        ("X -0.5", "ambiguous"),
        ("# comment\nX +\n2 ** Z", "line 3, position 4"),
    ],
)
def test_faults_are_named(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


PIECES = [*'0123.,;|-+*/()[]{}"#%=: \t\n\n', "e", "i", "j", "I", "X", "ZZ", "ab", "nan", "..."]


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join) | st.text(max_size=20))
def test_any_text_gives_a_finite_operator_or_a_message(text):
    for read in (read_text, as_operator):
        with contextlib.suppress(InputError):
            assert np.isfinite(read(text).bounding_box()).all()
