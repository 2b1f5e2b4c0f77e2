import matplotlib.pyplot as plt
import numpy as np
import pytest

import qnhe
from tests.support import random_matrix


def test_cleared_disks_hold_no_eigenvalue():
    matrix = random_matrix(3, 0)
    chart = qnhe.eigenvalue(matrix, all=True, seed=0).chart
    distances = abs(np.subtract.outer(chart.centres, np.linalg.eigvals(matrix))).min(axis=1)
    assert 0 < chart.kept.sum() < len(chart.kept)
    assert (distances > chart.radii)[~chart.kept].all()


@pytest.mark.parametrize(
    ("solve", "panels"),
    [
        (lambda: qnhe.gap("X - 0.6j*Z", point=1j, seed=0), 2),
        (lambda: qnhe.gap("0.7*I + 0.3*X", markov=True, seed=0), 2),
        (lambda: qnhe.pt_witness("X", epsilon=0.1), 1),
    ],
)
def test_picture(solve, panels, tmp_path):
    figure = qnhe.plot.search(solve())
    figure.savefig(tmp_path / "search.png", dpi=30)
    assert len(figure.axes) == panels
    assert "reference" in [text.get_text() for text in figure.legends[0].texts]
    plt.close(figure)
