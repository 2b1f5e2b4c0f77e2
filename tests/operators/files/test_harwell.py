import bz2
import lzma

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from qnhe.errors import InputError


def boeing(kind, form, values, pointers=" 1 3 4", cards="3 1 1 1", extra=""):
    """A 2 × 2 matrix with entries in the lower triangle."""
    sizes = f"{kind}{2:25}{2:14}{3:14}{0:14}"
    formats = f"(3I2)           (3I1)           {form}"
    return f"Title # 1   KEY\n  {cards}\n{sizes}\n{formats}\n{extra}{pointers}\n122\n{values}"


@pytest.mark.parametrize("pack", [bytes, bz2.compress, lzma.compress])
def test_what_scipy_writes(load, tmp_path, pack):
    matrix = scipy.sparse.random_array((30, 30), density=0.2, rng=0, format="csc") * -1e-120
    scipy.io.hb_write(tmp_path / "m.hb", matrix)
    assert_allclose(load(pack((tmp_path / "m.hb").read_bytes())), matrix.toarray(), rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (boeing("RUA", "(3D8.1)", "-1.0D+00-2.0D+01 3.0-100"), [[-1, 0], [-20, 3e-100]]),
        (boeing("rsa", "(1P,2E8.1)", " 1.0E 00    20.0\n 3.0E+00"), [[1, 2], [2, 3]]),
        (boeing("RUA", "(3F4.2)", " 150 2.5-300"), [[1.5, 0], [2.5, -3]]),
        (boeing("CHA", "(6F4.1)", " 1.0 0.0 2.0-1.0 3.0 0.0"), [[1, 2 + 1j], [2 - 1j, 3]]),
        (boeing("IUA", "(3I2)", " 1-2 3"), [[1, 0], [-2, 3]]),
        (boeing("RZA", "(3F4.1)", " 0.0 2.0 0.0"), [[0, -2], [2, 0]]),
        (boeing("PSA", "", ""), np.ones((2, 2))),
        (
            boeing(
                "RUA", "(3F4.1) (2F4.1)", " 1.0 2.0 3.0\n 9.0 9.0", " 1 3 4", "4 1 1 1 1", "F 1\n"
            ),
            [[1, 0], [2, 3]],
        ),
    ],
)
def test_fields_symmetries_and_fortran_numbers(load, text, expected):
    assert_array_equal(load(text), expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (boeing("RUE", "(3F4.1)", " 1.0 2.0 3.0"), "finite elements"),
        (boeing("RUA", "(3F4.1)", ""), "ends before"),
        (boeing("RUA", "(3F4.1)", " 1.0 2.0"), "Line 7: expected 3"),
        (boeing("RUA", "(3F4.1)", " 1.0 2.0 3.0\n 4.0"), "Line 8: there are more"),
        (boeing("RUA", "(3F4.1)", " 1.0 2,0 3.0"), "not a number"),
        (boeing("RUA", "(3F4.1)", " 1.0 2.0 3.0", " 1 3 3"), "pointers"),
        (boeing("RUA", "(3A4)", " 1.0 2.0 3.0"), "formats"),
        (bz2.compress(b"1 2\n3 4\n")[:-8], "bzip2 data is damaged"),
    ],
    ids=lambda value: value[-12:],
)
def test_faults_are_named(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)
