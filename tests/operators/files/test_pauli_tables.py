"""Tables and JSON lists of Pauli terms, with their columns in any order."""

import itertools

import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from qiskit.quantum_info import SparsePauliOp

from qnhe.errors import InputError

TERMS = SparsePauliOp(["XZ", "IY"], [1 - 2j, -0.5]).to_matrix()
FRAME = pd.DataFrame(
    {"label": ["XZ", "IY"], "re": [1, -0.5], "im": [-2, 0], "note": ["a bond", ""], "order": [2, 1]}
)


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame.to_csv(),
        lambda frame: frame.to_csv(index=False, sep=";", decimal=","),
        lambda frame: frame.to_csv(index=False, sep="\t"),
        lambda frame: frame.drop(columns="note").to_string(),
        lambda frame: frame.to_json(),
        lambda frame: frame.to_json(orient="records"),
        lambda frame: frame.to_json(orient="split"),
    ],
)
def test_every_order_of_the_columns(load, save):
    for names in itertools.islice(itertools.permutations(FRAME), 0, None, 5):
        assert_array_equal(load(save(FRAME[list(names)])), TERMS)


@pytest.mark.parametrize(
    "text",
    [
        "Fitted weights\n\nIm(c),Pauli string,Re(c),coeff_error\n-2,XZ,1,0.1\n0,IY,-0.5,0.1\n",
        "coefficient,P,weight\n1-2j,XZ,2\n-0.5,IY,1\n",
        "| coeff | term |\n|---|---|\n| 1-2j | XZ |\n| -0.5 | IY |\n",
        "1-2j,XZ\n-0.5,IY\n",
        "c;P\n1-2j;XZ\n-0,5;IY\n",
        ",0\nXZ,1-2j\nIY,-0.5\n",
        "X1 Z0 1-2j\nY0 -0.5\n",
        "term,coeff\nZ0 X1,1-2j\nY0,-0.5\n,0\n",
        'pauli,qubits,coeff\nXZ,"[1, 0]",1-2j\nY,0,-0.5\n',
        "pauli,qubits,coeff\nXZ,2,1-2j\nIY,2,-0.5\n",
        '[["XZ", [1, 0], [1, -2]], ["Y", [0], -0.5]]',
        '[["a bond", "XZ", "1-2j"], [-0.5, "IY", "a field"]]',
        '[["im", "label", "re"], [-2, "XZ", 1], [0, "IY", -0.5]]',
        '[{"wires": [1, 0], "op": "XZ", "coeff": "1-2j"}, {"op": "Y0", "coeff": -0.5}]',
        '{"Z0 X1": "1-2j", "Y0": -0.5}',
    ],
)
def test_other_layouts(load, text):
    assert_array_equal(load(text), TERMS)


@pytest.mark.parametrize(
    "text",
    [
        "X1,X2\n1,-2\n-3,-4\n",
        "X1 1 -2\nX2 -3 -4\n",
        ",X,Y\nX,1,-2\nY,-3,-4\n",
        "H = 0.5 X0 + ...\n1 -2\n-3 -4\n",
    ],
)
def test_matrices_with_such_labels_stay_matrices(load, text):
    assert_array_equal(load(text), [[1, -2], [-3, -4]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("label,coeff,sign\nX,1,-1\nZ,2,1\n", "'sign' seems to change"),
        ('[{"label": "X", "coeff": 1, "phase": 2}]', "'phase' seems to change"),
        ("label,re_a,re_b\nX,1,2\nZ,2,1\n", "same part"),
        ("label,coeff,re,im\nX,1,2,0\n", "different weights"),
        ("label,coeff\nXZ,1\nXA,2\nYY,3\n", "Line 3: 'XA'"),
        ("label,coeff\nXZ,1\nYY,\n", "Line 3, column 2: the cell is empty"),
        ("label,coeff\nXZ,\nYY,1\n", "Line 2, column 2: the cell is empty"),
        ("label,coeff\nXZ,1\n,2\n", "Line 3: the row has no Pauli label"),
        ("label,coeff\nXZ,1\nYY,0,5\n", "Line 3: the row has 3 cells"),
        ("0.5*XZ\nIY 2\n", "Line 1: .* looks like a term"),
        ("0.5 XZ\n1.5\n", "line 2"),
        (",value,slope\nX,1,-2\nY,-3,-4\n", "may be a matrix"),
        ("XZ,\nYY,1\n", "Line 1, column 2: the cell is empty"),
        ("n/a,XZ\n1,YY\n", "Line 1, column 1: 'n/a'"),
        ("X0 X1 -0.25\n", "ambiguous"),
        ('[[0, 0.5, "XZ"], [1, 2, "IY"]]', "not a label and a weight"),
    ],
)
def test_no_table_is_half_read(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)
