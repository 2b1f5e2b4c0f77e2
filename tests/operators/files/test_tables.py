import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from qnhe.errors import InputError
from qnhe.operators.files import read_text

REAL = np.array([[1.5, -2], [0.001, 4]])
COMPLEX = np.array([[1 + 2j, -0.001], [-3j, 4.5 - 1j]])
ENTRIES = st.complex_numbers(allow_nan=False, allow_infinity=False)
MATRICES = st.integers(1, 4).flatmap(lambda n: arrays(complex, (n, n), elements=ENTRIES))


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2\n0.001,4\n",
        "1.5, -2,\r\n.001, +4,\r\n",
        "1.5\t-2\r1e-3\t4",
        "   1.5000000e+00  -2.0000000e+00\n   1.0000000e-03   4.0000000e+00\n",
        "1.5D0 -2.D0\n1.0D-3 4\n",
        "3/2\t-2\n1.*^-3\t4.`16.\n",
        "1,5;-2\n0,001;4\n",
        "1,5\t-2\n1,0E-03\t4\n",
        "1,5 -2,0\n0,001 4,0\n",
        '"1,5","-2"\n"0,001","4"\n',
        "sep=;\nMy matrix, run 3;\n;\n1,5;\u22122\n;\n0,001;4\n;\n",
        ",Title,,\n,,,\n,1.5,-2,\n,0.001,4,\n",
        "Coupling matrix\n\n1.5 -2\n0.001 4\n",
        "# saved today\n1.5 -2  # first\n% more\n0.001 4\n",
        "A =\n\n    1.5000   -2.0000\n    0.0010    4.0000\n",
        "2×2 Matrix{Float64}:\n 1.5    -2.0\n 0.001   4.0\n",
        '"V1" "V2"\n"1" 1.5 -2\n"2" 0.001 4\n',
        '"","V1","V2"\n"1",1.5,-2\n"2",0.001,4\n',
        "| a | b |\n|---|---|\n| 1.5 | -2 |\n| 0.001 | 4 |\n",
        "X Y\n1.5 -2\n0.001 4\n",
        ",I,Z\nI,1.5,-2\nZ,0.001,4\n",
        ",i,j\ni,1.5,-2\nj,0.001,4\n",
        "site,0,1\n0,1.5,-2\n1,0.001,4\n",
        "Title\n,0,1\n0,1.5,-2\n1,0.001,4\n",
        "Two words\n,0,1\n0,1.5,-2\n1,0.001,4\n",
        "Three word title\n  0 1\n0 1.5 -2\n1 0.001 4\n",
        "1.5 -2;\n0.001 4;\n",
        "```csv\n\uff11\uff0e\uff15,-2\n0.001,4\n```\n",
        "1.5 -2 % first row\n0.001 4\n",
    ],
)
def test_real_tables(load, text):
    assert_array_equal(load(text), REAL)


@pytest.mark.parametrize(
    "text",
    [
        "1+2i,-0.001+0i\n0-3i,4.5-1i\n",
        "1 + 2i  -0.001\n-3i  4.5 - 1i\n",
        "1.0 + 2.0im\t-0.001 + 0.0im\n0.0 - 3.0im\t4.5 - 1.0im\n",
        '"1 + 2*I",-1.*^-3\n"-3*I","9/2 - I"\n',
        "1 + 2*I\t-1/1000\n-3*I\t4.5 - 1.*I\n",
        " (1+2j)  (-0.001+0j)\n (0+-3j)  (4.5+-1j)\n",
        "(1,2) (-0.001,0)\n(0,-3) (4.5,-1)\n",
        "( 1.0, 2.0),(-0.001,0)\n(0,-3),(4.5,-1)\n",
        "1+2i;-0,001\n-3i;4,5-i\n",
    ],
)
def test_complex_tables(load, text):
    assert_array_equal(load(text), COMPLEX)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
def test_encodings(load, encoding):
    assert_array_equal(load("Größe\r\n1,5;-2\r\n0,001;4\r\n".encode(encoding)), REAL)


@pytest.mark.parametrize("labels", [None, ["up", "down"], ["site 1", "site 2"], [1, 2]])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
def test_pandas(labels, header, index):
    for matrix in (REAL, COMPLEX):
        frame = pd.DataFrame(matrix, index=labels, columns=labels)
        for style in ({}, {"sep": "\t"}, {"sep": " "}, {"sep": ";", "decimal": ","}):
            text = frame.to_csv(header=header, index=index, **style)
            assert_array_equal(read_text(text).to_matrix(), matrix, err_msg=text)


@pytest.mark.parametrize("shape", [(3, 4), (4, 3), (2, 3)])
@pytest.mark.parametrize("labelled", [True, False])
def test_labels_never_make_a_rectangle_square(shape, labelled):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=shape))
    with pytest.raises(InputError, match="square"):
        read_text(frame.to_csv(header=labelled, index=labelled))


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(MATRICES, st.sampled_from([" ", ",", "\t", ";", ", "]), st.booleans())
def test_savetxt_and_pandas_round_trip(matrix, delimiter, real):
    matrix = matrix.real if real else matrix
    saved = io.StringIO()
    np.savetxt(saved, matrix, delimiter=delimiter, header="a header")
    assert_array_equal(read_text(saved.getvalue()).to_matrix(), matrix)
    assert_array_equal(read_text(pd.DataFrame(matrix).to_csv()).to_matrix(), matrix)


def test_evident_thousands_separators(load):
    expected = [[1234.5, 2], [3, 1e6]]
    assert_array_equal(load('"1,234.5",2\n3,"1,000,000"'), expected)
    assert_array_equal(load("1.234,5;2\n3;1.000.000"), expected)
    assert_array_equal(load("1\u00a0234,5;2\n3;1\u00a0000\u00a0000"), expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("# nothing\n", "no numbers"),
        ("only words\n", "Line 1: expected a row of numbers"),
        ("1,2\n3\n", "Line 2: .* 1 cells"),
        ("1,2\n\n\n3,x\n", "Line 4, column 2: 'x' is not a number"),
        ("1,x\n3,4\n", "Line 1, column 2: 'x'"),
        ("1,2\n#N/A,4\n", "Line 2, column 1: '#N/A'"),
        ("1,2\n3,nan\n", "Line 2, column 2: .* not finite"),
        ("1,2\n3,1e999\n", "not finite"),
        ("1,2\n3,2024-01-02\n", "'2024-01-02' is not a number"),
        ("1,2\n3,1_0\n", "'1_0' is not a number"),
        ("1;2\n3;5 %\n", "'5 %' is not a number"),
        ("1,2\n3,5%\n", "'5%' is not a number"),
        ("1,2\n3,(4.5)\n", "negative numbers in brackets"),
        ("1,,3\n4,5,6\n7,8,9\n", "Line 1, column 2: the cell is empty"),
        (",2,3\n2,5,6\n3,6,9\n", "Line 1, column 1: the cell is empty"),
        ("1,2\n,4\n", "Line 2, column 1: the cell is empty"),
        ("1,234\t2\n3\t4\n", "Line 1: '1,234' is ambiguous"),
        ("1.234;2\n3;4\n", "Line 1: '1.234' is ambiguous"),
        ("0,5;2\n3;1.500\n", "Line 2: .* different decimal marks"),
        ("1,5\n", "1 × 2"),
        ("1,5,2,5\n3,5,4,5\n", "2 × 4"),
        ("0,1\n2,3\n4,5\n", "may be a header"),
        ("0,1,2\n.1,.2,.3\n.4,.5,.6\n", "may be labels"),
        (",a,b\nb,1,2\na,3,4\n", "another order"),
        ("1.0e+03 *\n1\t2\n3\t4\n", "Line"),
        ("XZ,1,0\nIY,0.5,0\n", "a matrix or a list of terms"),
        pytest.param("0\n" * 5000, "limit is 4,096", id="tall"),
        pytest.param("0," * 5000, "limit is 4,096", id="wide"),
    ],
)
def test_doubt_gets_a_message(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)
