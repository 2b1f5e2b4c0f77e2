import numpy as np
import pytest

from qnhe.algorithms.search.objectives import NearLine, NearPoint, NearUnitCircle, Rightmost
from qnhe.estimation.geometry import Cell

CELL = Cell(0.3 - 0.1j, 0.5 + 0.2j)
POINTS = np.add.outer(np.linspace(*CELL.re, 101), 1j * np.linspace(*CELL.im, 41)).ravel()
SCORES = [
    (NearPoint(0.2j), abs(POINTS - 0.2j)),
    (NearPoint(5 + 5j), abs(POINTS - 5 - 5j)),
    (NearLine(0.1, 0.6 + 0.8j), abs(0.8 * (POINTS.real - 0.1) - 0.6 * POINTS.imag)),
    (Rightmost(), -POINTS.real),
    (NearUnitCircle(), 1 - abs(POINTS)),
]


@pytest.mark.parametrize(("objective", "scores"), SCORES)
def test_span_is_the_range_of_scores(objective, scores):
    assert objective.span(CELL) == pytest.approx((scores.min(), scores.max()), abs=1e-3)


@pytest.mark.parametrize(("objective", "scores"), SCORES)
def test_contour_covers_the_band_that_a_sweep_steps_over(objective, scores):
    level, threshold = np.median(scores), 0.1
    net = np.array(objective.contour(level, threshold / 2, CELL))
    band = POINTS[(scores >= level) & (scores <= level + threshold / 4)]
    assert abs(np.subtract.outer(band, net)).min(axis=1).max() <= threshold / 2


def test_halves_tile_a_cell():
    halves = CELL.halves()
    assert Cell.around(halves) == pytest.approx(CELL)
    assert [half.half for half in halves] == [0.25 + 0.2j] * 2
