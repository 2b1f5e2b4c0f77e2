import numpy as np
import pytest

from qnhe.polynomials.response import evaluate_response, response_series


@pytest.mark.parametrize("degree", [*range(1, 20), 63, 64, 65, 333])
def test_the_tree_of_products_matches_one_factor_at_a_time(degree):
    phases, angles = np.random.default_rng(degree).normal(size=degree), np.array([0, 0.3, 1.5])
    top, bottom = np.ones(3, complex), np.zeros(3, complex)
    cos, sin = np.cos(angles), np.sin(angles)
    for turn in np.exp(1j * phases):
        top, bottom = cos * top * turn + sin * bottom / turn, sin * top * turn - cos * bottom / turn
    found = evaluate_response(response_series(phases, degree), angles)
    assert np.abs(found - [top, bottom]).max() < 1e-12
