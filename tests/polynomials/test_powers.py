import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from qnhe.errors import InputError
from qnhe.polynomials.powers import reciprocal, reciprocal_degree, root, root_degree


@pytest.mark.parametrize("floor", [1.0, 0.4, 0.01])
@pytest.mark.parametrize("tolerance", [0.3, 1e-3, 1e-9])
@pytest.mark.parametrize("power", [-1, -0.5, 0.5])
def test_relative_error_and_peak(power, floor, tolerance):
    series = reciprocal(floor, tolerance) if power == -1 else root(power, floor, tolerance)
    x = np.geomspace(floor, 1, 1500)
    relative = chebval(x, series.coefficients) / (series.gain * x**power) - 1
    assert abs(relative).max() <= tolerance * 1.001
    assert abs(chebval(np.linspace(0, 1, 3000), series.coefficients)).max() < 0.901
    bound = reciprocal_degree if power == -1 else root_degree
    assert len(series.coefficients) - 1 <= bound(floor, tolerance)


def test_little_amplitude_is_lost_below_the_floor():
    assert reciprocal(0.01, 1e-6).gain > 0.3 * 0.01
    assert root(-0.5, 0.01, 1e-6).gain > 0.35 * 0.01**0.5


def test_hopeless_conditioning_is_refused_at_once():
    with pytest.raises(InputError, match="badly conditioned"):
        reciprocal(1e-9, 1e-3)
    with pytest.raises(InputError, match="badly conditioned"):
        root(0.5, 1e-9, 1e-3)
