import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qnhe.errors import InputError


def workbook(**sheets):
    book = openpyxl.Workbook()  # Its first sheet stays empty.
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize("imaginary", [0, 1j])
def test_what_pandas_writes(load, labels, imaginary):
    matrix = np.random.default_rng(0).normal(size=(30, 30, 2)) @ [1, imaginary]
    content = io.BytesIO()
    pd.DataFrame(matrix).to_excel(content, header=labels, index=labels, engine="openpyxl")
    assert_allclose(load(content.getvalue(), "a.xlsx"), matrix, rtol=1e-14)


def test_sheets_as_people_fill_them(load):
    matrix = [["Couplings, in MHz"], [], [None, 1.234, "1+2i"], [None, -1e-9, 4]]
    terms = [["note", "weight", "Pauli"], ["a field", 0.5, "Z"], [None, 2, "X"]]
    assert_array_equal(load(workbook(H=matrix)), [[1.234, 1 + 2j], [-1e-9, 4]])
    assert_array_equal(load(workbook(H=matrix, T=terms), variable="T"), [[0.5, 2], [2, -0.5]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (workbook(A=[[1, 2], [3, 4]], B=[[1, 2], [3, 4]]), "several sheets: A"),
        (workbook(A=[[1, 2], [3, datetime.date(2024, 1, 2)]]), "Line 2, column 2: 'a_date'"),
        (workbook(A=[[1, 2], [3, "=A1*2"]]), "B2 has no saved value"),
        (workbook(A=[[1, 2, 3], [4, None, 6], [7, 8, 9]]), "Line 2, column 2: the cell is empty"),
        (workbook(A=[[1, 2], [3, "#DIV/0!"]]), "#DIV/0!"),
        (workbook(), "empty"),
        (workbook(A=[[1]])[:-30], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_are_named(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)
