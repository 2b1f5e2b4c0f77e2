import numpy as np
import pytest

import qnhe
from tests.support import random_matrix


def exact(operator, result):
    return qnhe.reference.pseudospectrum(operator, re=result.re, im=result.im)


@pytest.mark.parametrize("form", ["walk", "synthesized", "threshold"])
def test_rows_run_over_the_imaginary_parts(form):
    matrix = random_matrix(3, 0)
    result = qnhe.pseudospectrum(
        matrix, re=(-1, 2), im=(0, 1), grid=4, precision=0.1, form=form, seed=0
    )
    corner = np.linalg.svd(matrix - 2 * np.eye(3), compute_uv=False)[-1]
    assert abs(result.value[0, -1] - corner) <= result.error <= 0.1
    assert np.all(abs(result.value - exact(matrix, result)) <= result.errors)


@pytest.mark.parametrize("operator", [random_matrix(5, 1) + 7j * np.eye(5), "ZZ + 3*II", [[0]]])
def test_the_default_region_holds_every_eigenvalue(operator):
    result = qnhe.pseudospectrum(operator, grid=2, precision=0.5, seed=0)
    for eigenvalue in np.linalg.eigvals(qnhe.reference.matrix(operator)):
        assert result.re[0] < eigenvalue.real < result.re[-1]
        assert result.im[0] < eigenvalue.imag < result.im[-1]


@pytest.mark.parametrize("form", [pytest.param("walk", marks=pytest.mark.slow), "threshold"])
def test_refining_near_contours_keeps_them(form):
    matrix, levels, precision = random_matrix(3, 2), [0.3, 0.9], 0.1
    request = {"re": (-2, 2), "im": (-2, 2), "grid": 25, "precision": precision, "levels": levels}
    request["form"] = form
    result = qnhe.pseudospectrum(matrix, **request, seed=0)
    truth = exact(matrix, result)
    assert np.all(abs(result.value - truth) <= result.errors)
    for level in levels:
        wrong_side = (result.value > level) != (truth > level)
        assert np.all(abs(truth[wrong_side] - level) <= precision)
        crossing = np.diff(result.value > level, axis=1)
        assert crossing.any()
        assert (
            max(result.errors[:, 1:][crossing].max(), result.errors[:, :-1][crossing].max())
            <= precision
        )
    full = qnhe.pseudospectrum(
        matrix, **{**request, "levels": None}, dry_run=form == "walk", seed=0
    )
    assert result.cost.circuits < 0.6 * full.cost.circuits


@pytest.mark.parametrize("levels", [None, [0.5]])
@pytest.mark.parametrize("grid", [2, 4, 5])
def test_a_real_operator_is_measured_in_one_half_plane(grid, levels):
    matrix = random_matrix(3, 3).real
    request = {"re": (-1, 2), "grid": grid, "precision": 0.2, "levels": levels, "seed": 0}
    half, whole = (qnhe.pseudospectrum(matrix, im=(-1, top), **request) for top in (1, 1.01))
    assert np.all(abs(half.value - exact(matrix, half)) <= half.errors)
    assert half.cost.circuits < 0.7 * whole.cost.circuits


def test_a_rectangle_that_overflows_is_refused():
    with pytest.raises(qnhe.InputError, match="floating point"):
        qnhe.pseudospectrum("X", re=(-1e308, 1e308))


def test_deep_contours_are_on_their_right_sides():
    levels = [1e-6, 1e-4, 1e-2]
    result = qnhe.pseudospectrum("hatano-nelson:sites=24", grid=(15, 22), levels=levels, seed=0)
    truth = exact("hatano-nelson:sites=24", result)
    assert result.value.shape == (22, 15)
    assert truth.min() < 1e-7
    assert np.all(abs(result.value - truth) <= result.errors + 1e-14)
    for level in levels:
        clear = abs(np.log(truth / level)) > np.log(1.5)
        assert np.array_equal((result.value > level)[clear], (truth > level)[clear])


def test_a_default_map_is_logarithmic():
    result = qnhe.pseudospectrum("grcar:size=32", grid=11, seed=0)
    truth = exact("grcar:size=32", result)
    assert np.all(abs(result.value - truth) <= result.errors)
    assert np.all(result.errors <= np.clip(truth / 4, 1e-4, result.precision))
    assert result.value.max() > 1000 * result.value.min()
    assert len(qnhe.plot.pseudospectrum(result).axes[1].get_yticks()) >= 4


@pytest.mark.parametrize("levels", [None, [0.3]])
@pytest.mark.parametrize(
    ("plane", "shape"),
    [
        ({"im": 0.2, "grid": 30}, (1, 30)),
        ({"re": (0.5, 0.5), "grid": 30}, (30, 1)),
        ({"im": (-1, 1), "grid": (7, 1)}, (1, 7)),
    ],
)
def test_a_line_of_points(plane, shape, levels):
    matrix = random_matrix(3, 4)
    result = qnhe.pseudospectrum(matrix, **plane, levels=levels, seed=0)
    assert result.value.shape == shape
    assert np.all(abs(result.value - exact(matrix, result)) <= result.errors)
    assert qnhe.plot.pseudospectrum(result, compare=True).axes[0].get_yscale() == "log"


@pytest.mark.parametrize(
    ("plane", "cause"),
    [
        ({"grid": 1}, "2 or more"),
        ({"grid": (3, 0)}, "1 or more"),
        ({"grid": (3, 3, 3)}, "one number or two"),
        ({"re": 1j}, "real"),
        ({"re": 0, "im": 0}, "one point"),
    ],
)
def test_bad_planes(plane, cause):
    with pytest.raises(qnhe.InputError, match=cause):
        qnhe.pseudospectrum("X", **plane)
