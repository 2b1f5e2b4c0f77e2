"""The stability radius and the pseudospectral abscissa."""

import numpy as np
import pytest
import scipy.linalg

import qnhe
from qnhe import InputError, reference
from qnhe.algorithms.stability.envelope import Envelope
from tests.support import random_matrix

JORDAN = np.array([[-0.5, 2], [0, -0.5]])
JORDAN_RADIUS = np.sqrt(1.25) - 1


def with_rightmost(real_part, size, seed):
    matrix = random_matrix(size, seed)
    return matrix + (real_part - np.linalg.eigvals(matrix).real.max()) * np.eye(size)


@pytest.mark.parametrize("seed", range(6))
def test_the_envelope_lies_below_sigma(seed):
    rng = np.random.default_rng(seed)
    matrix = random_matrix(3, seed)
    corners = tuple(0.6 * rng.normal(size=(2 + seed % 2, 2)) @ [1, 1j])
    sigmas = {z: reference.sigma_min(matrix, at=z) for z in corners}
    envelope = Envelope.through(corners, sigmas)
    for z in corners:
        assert abs(z - envelope.centre) ** 2 + envelope.depth == pytest.approx(sigmas[z] ** 2)
    points = rng.dirichlet([0.5] * len(corners), 4000) @ corners
    squares = abs(points - envelope.centre) ** 2 + envelope.depth
    true = np.linalg.svd(matrix - points[:, None, None] * np.eye(3), compute_uv=False)[:, -1]
    assert np.all(squares <= true**2 + 1e-12)
    assert 0 <= squares.min() - envelope.least() * abs(envelope.least()) + 1e-12 < 0.01
    level = np.median(true)
    assert 0 <= envelope.rightmost(level) - points[squares <= level**2].real.max() + 1e-12 < 0.05


def test_the_twins_against_closed_forms_and_a_grid():
    assert reference.stability_radius(JORDAN + 3j * np.eye(2)) == pytest.approx(JORDAN_RADIUS)
    abscissa = reference.pseudospectral_abscissa(JORDAN, epsilon=0.1)
    assert abscissa == pytest.approx(np.sqrt(0.21) - 0.5)
    matrix = with_rightmost(-0.2, 5, 1)
    ys = np.linspace(-2, 2, 2001)
    along = reference.pseudospectrum(matrix, re=[0], im=ys)
    assert reference.stability_radius(matrix) == pytest.approx(along.min(), abs=1e-5)
    edge = reference.pseudospectral_abscissa(matrix, epsilon=0.3)
    assert reference.pseudospectrum(matrix, re=[edge], im=ys).min() == pytest.approx(0.3, abs=1e-5)


@pytest.mark.parametrize("real_part", [-0.25, 0.25])
def test_the_radius_and_the_verdict(real_part):
    matrix = with_rightmost(real_part, 3, 2)
    result = qnhe.stability_radius(matrix, seed=1)
    assert abs(result.value - reference.stability_radius(matrix)) <= result.error <= 0.01
    assert reference.sigma_min(matrix, at=1j * result.frequency) <= result.value + result.error
    assert result.stable is (real_part < 0)
    assert ("is unstable" in str(result)) is (real_part > 0)
    assert not result.assumptions
    assert qnhe.plot.stability(result).axes[0].containers


def test_an_eigenvalue_on_the_axis_leaves_stability_undecided():
    result = qnhe.stability_radius(with_rightmost(0, 2, 3), precision=0.03, seed=1)
    assert result.value <= result.error <= 0.03
    assert result.stable is None
    assert "on the imaginary axis" in result.warnings[0]


@pytest.mark.parametrize(
    "matrix",
    [with_rightmost(-0.05, 3, 4), JORDAN / 2, np.diag([-1.0, 0.3]), np.eye(2) * 1j],
    ids=["complex", "real", "Hermitian", "scalar"],
)
def test_the_abscissa(matrix):
    result = qnhe.pseudospectral_abscissa(matrix, epsilon=0.2, precision=0.02, seed=1)
    truth = reference.pseudospectral_abscissa(matrix, epsilon=0.2)
    assert abs(result.value - truth) <= result.error + 1e-12 <= 0.02
    norms = [np.linalg.norm(scipy.linalg.expm(t * matrix), 2) for t in np.linspace(0, 20, 100)]
    assert 1 <= result.transient_growth <= max(norms) + 1e-9
    assert len(qnhe.plot.stability(result).axes[0].lines) == 3


@pytest.mark.slow
def test_the_abscissa_where_sigma_is_tiny_over_a_wide_disk():
    matrix = np.eye(8, k=1) - 0.2 * np.eye(8)
    result = qnhe.pseudospectral_abscissa(matrix, epsilon=1e-3, precision=0.05, seed=1)
    truth = reference.pseudospectral_abscissa(matrix, epsilon=1e-3)
    assert abs(result.value - truth) <= result.error <= 0.05


@pytest.mark.slow
def test_both_on_forte():
    matrix = with_rightmost(-0.4, 2, 5)
    asked = {"precision": 0.05, "backend": "aer:forte", "seed": 1}
    radius = qnhe.stability_radius(matrix, **asked)
    assert abs(radius.value - reference.stability_radius(matrix)) <= radius.error <= 0.05
    assert (radius.form, radius.stable) == ("evolution", True)
    edge = qnhe.pseudospectral_abscissa(matrix, epsilon=0.3, **asked)
    truth = reference.pseudospectral_abscissa(matrix, epsilon=0.3)
    assert abs(edge.value - truth) <= edge.error <= 0.05


def test_a_limit_on_money_keeps_the_bar_so_far(monkeypatch):
    from qnhe.algorithms.stability import landscape
    from qnhe.execution.spending import OverBudget

    rounds = []

    def limited(run, questions, measure=landscape.bracket_each):
        rounds.append(questions)
        if len(rounds) > 2:
            raise OverBudget("Stopped.")
        return measure(run, questions)

    monkeypatch.setattr(landscape, "bracket_each", limited)
    matrix = with_rightmost(-0.25, 3, 2)
    result = qnhe.stability_radius(matrix, precision=0.001, seed=1)
    assert abs(result.value - reference.stability_radius(matrix)) <= result.error
    assert "limit on money" in result.warnings[0]


@pytest.mark.slow
def test_a_run_folder_and_a_dry_run(tmp_path):
    result = qnhe.stability_radius(JORDAN, precision=0.05, seed=1, run_dir=tmp_path / "run")
    assert qnhe.open_run(tmp_path / "run").analyze().value == result.value
    plan = qnhe.stability_radius(JORDAN, precision=0.05, dry_run=True).plan
    assert plan.least.queries <= result.cost.queries <= plan.most.queries
    with pytest.raises(InputError, match="epsilon"):
        qnhe.pseudospectral_abscissa(JORDAN, epsilon=0)
