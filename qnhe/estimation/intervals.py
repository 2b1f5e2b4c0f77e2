"""Confidence bounds from counts. Each ``risk`` is the probability that its bound fails."""

from __future__ import annotations

import math
from typing import NamedTuple

from scipy.special import betainccinv, betaincinv, chdtri, ndtri

from qnhe.backends.protocol import Counts


def all_zero(counts: Counts) -> int:
    """The number of shots in which every bit read zero."""
    return sum(count for outcome, count in counts.items() if "1" not in outcome)


def hoeffding_radius(shots: float, risk: float, tails: float = 2) -> float:
    """How far the mean of independent values in [−1, 1] can lie from its expectation.

    This is Hoeffding's bound, √(2·ln(``tails``/``risk``)/``shots``).

    Args:
        shots: The number of values.
        risk: The probability that any of the ``tails`` fails.
        tails: The number of one-sided bounds: 2 for one interval, and 2k for k intervals.
    """
    return math.sqrt(2 * math.log(tails / risk) / shots)


def hoeffding_shots(radius: float, risk: float, tails: float = 2) -> float:
    """The shots at which :func:`hoeffding_radius` is ``radius``."""
    return (hoeffding_radius(1, risk, tails) / radius) ** 2


def least_chance(hits: float, shots: float, risk: float) -> float:
    """The Clopper–Pearson lower bound on the chance of a hit."""
    return float(betaincinv(hits, shots - hits + 1, risk)) if hits else 0.0


def most_chance(hits: float, shots: float, risk: float) -> float:
    """The Clopper–Pearson upper bound on the chance of a hit."""
    return float(betainccinv(hits + 1, shots - hits, risk)) if hits < shots else 1.0


class Vote(NamedTuple):
    """The answer is yes if more than ``bar`` of ``shots`` are hits."""

    shots: int
    bar: float


def vote_between(no: float, yes: float, risk: float) -> Vote:
    """A vote that tells a chance of at most ``no`` from one of at least ``yes``.

    The bar lies where Chernoff's bounds for the two cases meet.
    """
    for_hit = math.log(yes / no)
    for_miss = math.log((1 - no) / (1 - yes))
    share = for_miss / (for_hit + for_miss)
    divergence = share * math.log(share / no) + (1 - share) * math.log((1 - share) / (1 - no))
    shots = math.ceil(math.log(1 / risk) / divergence)
    return Vote(shots, share * shots)


def normal_radius(risk: float) -> float:
    """The number of standard deviations that a normal error exceeds upwards."""
    return -float(ndtri(risk))


def chi_radius(count: float, risk: float) -> float:
    """The length that a vector of ``count`` independent standard normal errors exceeds."""
    return math.sqrt(chdtri(count, risk))
