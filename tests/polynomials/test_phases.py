import subprocess
import sys

import numpy as np
import pytest
import scipy.special
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import chebval

import qnhe
from qnhe.polynomials import phases
from qnhe.polynomials.chebyshev import interpolate, peak, sinusoid

POINTS = np.array([-1, -0.83, -0.2, 0, 0.001, 0.4567, 0.9999, 1])


def response(angles, x=POINTS):
    """The Wx product, one factor at a time."""
    top, bottom = np.exp(1j * angles[0]) * np.ones_like(x), np.zeros_like(x)
    sine = 1j * np.sqrt(1 - x**2)
    for angle in angles[1:]:
        top, bottom = (
            (top * x + bottom * sine) * np.exp(1j * angle),
            (top * sine + bottom * x) * np.exp(-1j * angle),
        )
    return top.real


def random_polynomial(degree, height=0.9):
    coefficients = np.random.default_rng(degree).normal(size=degree + 1)
    coefficients[1 - degree % 2 :: 2] = 0
    return coefficients * height / peak(coefficients)


@pytest.mark.parametrize("solver", ["auto", "pyqsp", "nlft"])
@pytest.mark.parametrize("degree", [0, 1, 2, 3, 4, 5, 20, 21, 22, 23])
def test_every_degree_modulo_four(degree, solver, capfd):
    coefficients = random_polynomial(degree)
    found = qnhe.phase_factors(coefficients, solver=solver)
    assert np.abs(response(found.phases) - chebval(POINTS, coefficients)).max() < 1e-9
    assert (found.convention, found.degree) == ("Wx", degree)
    assert found.residual < 1e-9
    assert capfd.readouterr() == ("", "")


def test_the_default_solver_depends_on_the_degree():
    assert [qnhe.phase_factors(random_polynomial(d)).solver for d in (5, 99)] == ["pyqsp", "nlft"]


def test_degree_ten_thousand():
    found = qnhe.phase_factors(0.9 * sinusoid(9900, 1, 1e-12))
    assert found.degree > 10_000
    assert np.abs(response(found.phases) - 0.9 * np.sin(9900 * POINTS)).max() < 1e-9


def test_phases_are_cached_and_cannot_be_changed():
    found = qnhe.phase_factors([0, 0.3, 0, 0.2])
    assert qnhe.phase_factors(Chebyshev([0, 0.3, 0, 0.2, 0])) is found
    with pytest.raises(ValueError, match="read-only"):
        found.phases[0] = 0


def test_another_process_finds_the_same_phases():
    call = "qnhe.phase_factors([0, 1.0, 0, -0.3, 0, 0.12]).phases.tolist()"
    output = subprocess.check_output(
        [sys.executable, "-c", f"import qnhe; print({call})"], text=True
    )
    assert output.strip() == str(qnhe.phase_factors([0, 1.0, 0, -0.3, 0, 0.12]).phases.tolist())


def test_a_solver_that_fails_quietly_is_caught(monkeypatch):
    monkeypatch.setitem(phases._SOLVERS, "pyqsp", lambda coefficients: np.ones(len(coefficients)))
    with pytest.raises(qnhe.RunError, match="residual"):
        qnhe.phase_factors([0, 0.11, 0, 0.22], solver="pyqsp")
    assert qnhe.phase_factors([0, 0.11, 0, 0.22]).solver == "nlft"


@pytest.mark.parametrize(
    ("coefficients", "cause"),
    [
        ([0.1, 0.2], "even or odd"),
        ([0, 0.5j], "real"),
        ([0, 0.9, 0, 0.9], "exceed 1"),
        ([0, 1.00005], "exceed 1"),
        ([], "non-empty"),
        ([0, np.nan], "finite"),
        ("abc", "numbers"),
        (Polynomial([0, 0.5]), "Chebyshev basis"),
    ],
)
def test_bad_polynomials(coefficients, cause):
    with pytest.raises(qnhe.InputError, match=cause):
        qnhe.phase_factors(coefficients)


def test_chebyshev_series():
    assert np.allclose(chebval(POINTS, sinusoid(37.5, 0, 1e-10)), np.cos(37.5 * POINTS), atol=1e-10)
    assert np.allclose(chebval(POINTS, interpolate(np.exp, 15)), np.exp(POINTS), atol=1e-13)
    coefficients = np.random.default_rng(0).normal(size=40)
    dense = np.abs(chebval(np.cos(np.linspace(0, np.pi, 200_001)), coefficients)).max()
    assert peak(coefficients) == pytest.approx(dense, rel=1e-5)


def step_series(degree, steepness):
    series = interpolate(lambda x: scipy.special.erf(steepness * x), degree)
    series[::2] = 0
    return series


@pytest.mark.filterwarnings("error")
def test_a_plateau_has_a_finite_peak():
    assert peak(step_series(1001, 50)) == pytest.approx(1, abs=1e-9)


def test_a_plateau_at_one_is_solved():
    series = step_series(51, 5.1)
    assert qnhe.phase_factors(series / peak(series)).residual <= 1e-9
