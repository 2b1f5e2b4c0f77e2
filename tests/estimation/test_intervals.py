"""Each bound against the exact tails of its distribution."""

import numpy as np
import pytest
from scipy import stats

from qnhe.estimation import intervals
from qnhe.estimation.noise import with_faults, without_faults

RISKS = [0.3, 0.01, 1e-7]
CHANCES = np.linspace(0.001, 0.999, 500)[:, None]


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("shots", [1, 7, 200])
def test_binomial_bounds_fail_as_often_as_allowed_and_no_more(shots, risk):
    hits = np.arange(shots + 1)
    low = np.array([intervals.least_chance(k, shots, risk) for k in hits])
    high = np.array([intervals.most_chance(k, shots, risk) for k in hits])
    weights = stats.binom.pmf(hits, shots, CHANCES)
    assert (weights * (low > CHANCES)).sum(axis=1).max() <= risk
    assert (weights * (high < CHANCES)).sum(axis=1).max() <= risk
    assert stats.binom.sf(hits[1:] - 1, shots, low[1:]) == pytest.approx(risk)
    assert stats.binom.cdf(hits[:-1], shots, high[:-1]) == pytest.approx(risk)


@pytest.mark.parametrize("risk", RISKS)
def test_hoeffdings_bound_holds_and_is_within_a_small_factor_of_the_exact_tail(risk):
    shots = 2000
    hits = np.arange(shots + 1)
    radius = intervals.hoeffding_radius(shots, risk)
    missed = 2 * abs(hits / shots - CHANCES) > radius
    worst = (stats.binom.pmf(hits, shots, CHANCES) * missed).sum(axis=1).max()
    assert risk / 20 < worst <= risk
    assert intervals.hoeffding_shots(radius, risk) == pytest.approx(shots)


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize(("no", "yes"), [(0.05, 0.9), (0.01, 0.04), (0.5, 0.55)])
def test_a_vote_errs_no_more_often_than_allowed(no, yes, risk):
    shots, bar = intervals.vote_between(no, yes, risk)
    worst = max(stats.binom.sf(bar, shots, no), stats.binom.cdf(bar, shots, yes))
    assert risk / 100 < worst <= risk


@pytest.mark.parametrize("risk", RISKS)
def test_normal_radii_are_exact(risk):
    assert stats.norm.sf(intervals.normal_radius(risk)) == pytest.approx(risk)
    assert stats.chi.sf(intervals.chi_radius(17, risk), 17) == pytest.approx(risk)


@pytest.mark.parametrize("faulty", [0, 0.3, 1])
def test_faulty_shots_may_read_anything(faulty):
    seen = 0.8 * 0.4 + 0.2 * faulty
    low, high = without_faults(seen, seen, 0.8)
    assert low - 1e-12 <= 0.4 <= high + 1e-12
    low, high = with_faults(0.4, 0.4, 0.8)
    assert low - 1e-12 <= seen <= high + 1e-12
