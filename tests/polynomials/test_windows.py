import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from qnhe.polynomials.windows import Window, filter_degree, filter_height, kernel_filter


@pytest.mark.parametrize("length", [1, 7, 100_001])
def test_window_falls_to_its_leak_and_inverts(length):
    window = Window(length, 0.05)
    points = window.edge * np.linspace(0, 1, 9)
    heights = [window.at(x) for x in points]
    assert heights[0] == pytest.approx(1)
    assert heights[-1] == pytest.approx(0.05**2)
    assert (np.diff(heights) < 0).all()
    assert [window.inverse(h) for h in heights[1:]] == pytest.approx(points[1:], rel=1e-6)
    assert max(map(window.at, np.linspace(window.edge, 1, 500))) <= 0.05**2 * (1 + 1e-6)
    assert window.inverse(3.0) == 0
    assert window.inverse(-1.0) == pytest.approx(window.edge)


def test_ladder_meets_every_request_with_few_lengths():
    points = np.geomspace(1e-5, 0.1, 300)
    stopping = [Window.stopping(x, 0.05) for x in points]
    passing = [Window.passing(0.3, x, 0.05) for x in points]
    assert all(0.7 * x < window.edge <= x for x, window in zip(points, stopping, strict=True))
    assert all(0.15 < window.at(x) < 0.42 for x, window in zip(points, passing, strict=True))
    assert len(set(stopping + passing)) < 50


def test_kernel_filter_keeps_zero_and_stops_the_rest():
    series = kernel_filter(0.1, 1e-3)
    assert len(series) - 1 == filter_degree(0.1, 1e-3)
    assert chebval(0, series) == pytest.approx(1)
    assert abs(chebval(np.linspace(0.1, 1, 2000), series)).max() <= 1e-3 * (1 + 1e-9)
    assert chebval(0.03, series) == pytest.approx(filter_height(0.03, 0.1, 1e-3))
