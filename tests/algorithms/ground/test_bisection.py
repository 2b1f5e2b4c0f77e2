"""The search against a judge that answers at random wherever it is allowed to."""

import collections
from types import SimpleNamespace

import numpy as np
import pytest

from qnhe.algorithms.ground import bisection
from qnhe.algorithms.ground.judge import Scale


def fickle_judge(spectrum, scale, rng, asked):
    def ask(question):
        asked[question.bits] += 1
        low = -np.inf if question.low is None else question.low
        high = np.inf if question.high is None else question.high
        outside = np.maximum(low - spectrum, spectrum - high).min()
        return outside <= 0 or (outside < scale.resolution(question.bits) and rng.random() < 0.5)

    return ask


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("precision", [0.2, 0.03, 0.002, 1e-5])
def test_every_interval_holds_a_new_level_and_none_is_skipped(exact, precision):
    scale = Scale(SimpleNamespace(exact=exact), bisection.finest_resolution(precision, True))
    finest, allowed = scale.resolution(scale.bits[-1]), bisection.most_questions(scale, precision)
    rng = np.random.default_rng(0)
    for _ in range(200):
        centres = rng.uniform(-1.1, 1.1, size=rng.integers(1, 5))
        spectrum = np.clip([*centres, *(centres + rng.exponential(3 * precision))], -1, 1)
        asked, floor = collections.Counter(), -np.inf
        for level in bisection.levels(fickle_judge(spectrum, scale, rng, asked), scale, precision):
            assert floor <= level.low <= level.high <= level.low + 2 * precision
            assert ((level.low <= spectrum) & (spectrum <= level.high)).any()
            assert not ((floor + finest < spectrum) & (spectrum < level.low)).any()
            assert all(asked[bits] <= allowed[bits] for bits in asked)
            asked.clear()
            floor = level.high
        assert spectrum.max() <= floor + finest


def test_a_judge_that_gives_up_leaves_the_interval_so_far():
    scale = Scale(SimpleNamespace(exact=True), 0.001)
    with pytest.raises(bisection.Undecided) as stop:
        next(bisection.levels(lambda question: question.bits < 6 or None, scale, 0.001))
    assert stop.value.level.low == -1
    assert -0.9 < stop.value.level.high < 0
