import numpy as np
import pytest
import scipy.stats

from qnhe.algorithms.ground import designs
from qnhe.reference.hermitian import below_threshold


@pytest.mark.parametrize("bits", [4, 5, 8])
def test_the_bounds_on_what_phase_estimation_spills(bits):
    half = 2 ** (bits - 1)
    places = np.linspace(0, half - 1, 40 * (half - 1) + 1)
    offsets = np.minimum(places, half - 1 - places) % 1
    curve = designs.SPILL_CURVE * np.sin(np.pi * offsets) ** 2 / (1 + offsets)
    bound = np.minimum(designs.SPILL, curve) + 1e-12
    assert (1 - below_threshold(np.pi * places / half, bits) <= bound).all()
    assert (below_threshold(np.pi + np.pi * places / half, bits) <= bound).all()


@pytest.mark.parametrize(("rounds", "divisions"), [(2, 0), (7, 1), (20, 2)])
def test_survival_is_a_close_lower_bound(rounds, divisions):
    places = np.linspace(0, 30, 3001)[:, None] + np.arange(2**divisions) / 2**divisions
    least = (below_threshold(np.pi * places / 32, 6) ** (2 * rounds)).mean(axis=1).min()
    assert 0.5 * least < designs.survival(rounds, divisions) <= least


def test_shifts_are_used_only_where_they_pay():
    assert designs.amplified(2**-5, 2).divisions == 0
    assert designs.amplified(2**-30, 2).divisions > 0


@pytest.mark.parametrize("fidelity", [1, 0.8, 0.6])
def test_a_vote_errs_no_more_often_than_its_risk(fidelity):
    design = designs.amplified(1 / 16, 1)
    shots, bar = designs.vote(design, fidelity, 1e-4)
    assert scipy.stats.binom.cdf(int(bar), shots, fidelity * design.yes) <= 1e-4
    assert scipy.stats.binom.sf(int(bar), shots, 1 - fidelity + fidelity * design.no) <= 1e-4


def test_there_is_no_vote_when_faulty_shots_could_decide_it():
    assert designs.vote(designs.amplified(1 / 16, 1), 0.5, 0.01) is None
