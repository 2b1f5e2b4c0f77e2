import gzip
import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from qnhe.errors import InputError

BANNER = "%%MatrixMarket matrix coordinate real general\n"
SYMMETRIES = {
    "general": lambda a: a,
    "symmetric": lambda a: a + a.T,
    "skew-symmetric": lambda a: a - a.T,
    "hermitian": lambda a: a + a.conj().T,
}


@pytest.mark.parametrize("symmetry", SYMMETRIES)
@pytest.mark.parametrize("field", ["real", "complex", "integer"])
@pytest.mark.parametrize("layout", [np.asarray, scipy.sparse.coo_array])
def test_every_layout_field_and_symmetry(load, layout, field, symmetry):
    real, imaginary = np.random.default_rng(1).integers(-4, 5, size=(2, 5, 5))
    entries = {"integer": real, "real": real / 8, "complex": real / 8 + 1j * imaginary}[field]
    matrix, saved = SYMMETRIES[symmetry](entries), io.BytesIO()
    scipy.io.mmwrite(saved, layout(matrix), field=field, symmetry=symmetry, comment="a comment")
    assert_array_equal(load(saved.getvalue(), "a.mtx"), matrix)
    assert_array_equal(load(gzip.compress(saved.getvalue()), "a.mtx.gz"), matrix)


def test_patterns_and_loose_spelling(load):
    pattern = "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n1 1\n1 2\n"
    assert_array_equal(load(pattern), [[1, 1], [1, 0]])
    loose = BANNER.upper() + "\n% note\n 2\t2 3\r\n1 2 1.0D+3\r\n\r\n2 1 \u22121\r\n2 1 -1"
    assert_array_equal(load(loose.encode("utf-16")), [[0, 1000], [-2, 0]])
    assert_array_equal(load(BANNER + "2 2 0\n"), np.zeros((2, 2)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3 3 2\n1 1 1\n2 2 1\n", "banner is missing"),
        ("% note\n" + BANNER + "3 3 2\n1 1 1\n2 2 1\n", "must be the first line"),
        (BANNER.replace("real", "quaternion"), "found 'quaternion'"),
        (BANNER, "expected the numbers of rows"),
        (BANNER + "2 3 1\n1 1 1\n", "2 × 3"),
        (BANNER + "2 2 1\n1 1 1,5\n", "Line 3, column 3: '1,5' is not a number"),
        (BANNER + "2 2 1\n1 1 1 2\n", "Line 3: expected 3"),
        (BANNER + "2 2 1\n1 1 1+2i\n", "Line 3: a complex entry"),
        (BANNER + "2 2 1\n1 1 inf\n", "not finite"),
        (BANNER + "2 2 1\n0 1 1\n", "Line 3: .* from 1 to 2"),
        (BANNER + "2 2 2\n1 1 1\n", "after 1 of the 2"),
        (BANNER + "2 2 1\n1 1 1\n2 2 1\n", "Line 4: there are more entries"),
        (BANNER + f"{10**12} {10**12} 1\n1 1 1\n", "limit"),
        (BANNER + f"2 2 {10**12}\n1 1 1\n", "limit"),
        (BANNER.replace("coordinate", "array") + "100000 100000\n1\n", "limit"),
        (BANNER.replace("general", "symmetric") + "2 2 2\n2 1 1\n1 2 1\n", "Line 4: .* mirror"),
        (BANNER.replace("general", "skew-symmetric") + "2 2 1\n1 1 1\n", "diagonal .* zero"),
    ],
)
def test_faults_are_named(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text, "a.mtx")
