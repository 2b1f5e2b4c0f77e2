import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qnhe.errors import InputError
from qnhe.operators.scalars import as_complex, parse_complex

SPELLINGS = {
    "0.1": 0.1,
    "-1+2j": -1 + 2j,
    "1-2i": 1 - 2j,
    "i": 1j,
    "-i": -1j,
    " ( 1 + 2 i ) ": 1 + 2j,
    "2i+1": 1 + 2j,
    "\u22121e\u22123": -1e-3,
    "1e-3-1E+2I": 1e-3 - 100j,
    "1.*^-3 + 2.*I": 1e-3 + 2j,
    "1.5`20.*^2": 150,
    "1/2 - (3*I)/4": 0.5 - 0.75j,
    "I/2": 0.5j,
    "1//2 + 3//4*im": 0.5 + 0.75j,
    "1.0f0 + 2.0f-1im": 1 + 0.2j,
    "1+-2j": 1 - 2j,
}


@pytest.mark.parametrize("text", SPELLINGS)
def test_spellings(text):
    assert parse_complex(text) == SPELLINGS[text]


@pytest.mark.parametrize(
    "text", ["", "+", "x", "1,5", "1 2", "1-2", "i+i", "1/2j", "1_0", "1e", "2²"]
)
def test_other_text_is_refused(text):
    with pytest.raises(InputError, match="not a number"):
        parse_complex(text)


@pytest.mark.parametrize("text", ["nan", "-Inf", "1e999", "1/0", "NaN + 1im", "ComplexInfinity"])
def test_non_finite_numbers_are_refused(text):
    with pytest.raises(InputError, match="not finite"):
        parse_complex(text)


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.complex_numbers(allow_nan=False, allow_infinity=False), st.sampled_from(["i", "im", "*I"])
)
def test_round_trip(z, unit):
    assert parse_complex(repr(z).replace("j", unit)) == z


def test_as_complex_names_the_argument():
    assert as_complex("at", "1-2i") == as_complex("at", np.complex64(1 - 2j)) == 1 - 2j
    for bad in ("x", None, True, np.nan):
        with pytest.raises(InputError, match=r"^at"):
            as_complex("at", bad)
