import pytest
from numpy.testing import assert_array_equal

from qnhe.errors import InputError

SQUARE = "# rows: 2\n# columns: 2\n"


def saved(kind, body, name="A"):
    return f"# Created by Octave 9.2.0\n# name: {name}\n# type: {kind}\n{body}\n\n"


@pytest.mark.parametrize(
    ("kind", "body", "expected"),
    [
        ("matrix", SQUARE + " 1 2\n 3 4", [[1, 2], [3, 4]]),
        (
            "complex matrix",
            SQUARE + " (1,2) (0,-1)\n (3,0) (4,1e-3)",
            [[1 + 2j, -1j], [3, 4 + 1e-3j]],
        ),
        ("float complex diagonal matrix", SQUARE + "(1,2)\n(3,0)", [[1 + 2j, 0], [0, 3]]),
        ("sparse complex matrix", "# nnz: 1\n" + SQUARE + "1 2 (0,5)", [[0, 5j], [0, 0]]),
        ("int32 matrix", "# ndims: 2\n 2 2\n  1\n  3\n  2\n  4", [[1, 2], [3, 4]]),
        ("complex scalar", "(1,-2)", [[1 - 2j]]),
    ],
)
def test_types(load, kind, body, expected):
    assert_array_equal(load(saved(kind, body), "a.mat"), expected)


def test_choosing_a_variable(load):
    text = saved("scalar", "7", "n") + saved("matrix", SQUARE + "1 2\n3 4")
    assert_array_equal(load(text), [[1, 2], [3, 4]])
    text += saved("diagonal matrix", SQUARE + "5\n6", "B")
    assert_array_equal(load(text, variable="B"), [[5, 0], [0, 6]])
    with pytest.raises(InputError, match=r"A \(2 × 2\), B \(2 × 2\)"):
        load(text)


@pytest.mark.parametrize(
    ("kind", "body", "cause"),
    [
        ("matrix", SQUARE + "1 2", "2 lines of numbers should follow"),
        ("matrix", SQUARE + "1 2\n3", "Line 7: expected 2"),
        ("matrix", "# rows: 99999\n# columns: 99999\n1", "limit"),
        ("matrix", "1 2\n3 4", "size is missing"),
        ("string", "# elements: 1\n# length: 2\nab", "A is a string"),
    ],
)
def test_faults_are_named(load, kind, body, cause):
    with pytest.raises(InputError, match=cause):
        load(saved(kind, body))
