"""Counting small singular values. From the mixed state, a test's height is Σ_j W(σ_j/α)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from qnhe.estimation.thresholds.tester import Reading, Tester

_NARROWINGS = 3


class Kernel(NamedTuple):
    """How many singular values lie at zero, and a sure lower bound on the next."""

    multiplicity: int
    gap: float


def zero_margin(tester: Tester, precision: float) -> float:
    """A distance from the eigenvalue 0 within which the tests see no other, slow mode.

    If one singular value is small, it is the steady state's and the precision will do. If several
    are, narrower windows tell further steady states, which stay, from slow modes, which drop out.
    """
    first = _heights(tester, 0j, [2 * precision], 300)
    if not first or first[0].height < 1.35:
        return precision
    margins = [precision / 4**k for k in range(_NARROWINGS + 1)]
    readings = _heights(tester, 0j, [2 * margin for margin in margins], 600 * first[0].height)
    pairs = zip(margins, readings, strict=False)
    return next((m for m, each in pairs if each.height < readings[-1].height + 0.3), precision)


def kernel(tester: Tester, centre: complex, radius: float) -> Kernel:
    """The singular values of A − ``centre``, given an eigenvalue within ``radius`` of it."""
    alpha = tester.family.alpha(centre)
    widths = [
        alpha / 2**k for k in range(1, max(2, math.floor(math.log2(alpha / (5 * radius))) + 1))
    ]
    if not (
        narrowest := _heights(tester, centre, widths[-1:], 600)
        or _heights(tester, centre, widths, 600)
    ):
        return Kernel(1, 0.0)
    multiplicity = max(1, math.floor(narrowest[-1].height + 0.4))
    if multiplicity >= tester.family.encoding.dimension:
        return Kernel(tester.family.encoding.dimension, alpha)
    error = tester.family.encoding.error

    def bound(reading: Reading) -> float:
        others = reading.ceiling - multiplicity * reading.window.at((radius + error) / alpha)
        return alpha * reading.window.inverse(others) - error

    readings = _heights(tester, centre, widths, 2000 * multiplicity)
    return Kernel(multiplicity, max([0.0, *map(bound, readings)]))


def _heights(
    tester: Tester, centre: complex, widths: Sequence[float], counts: float
) -> list[Reading]:
    """Readings at falling widths, as far as they can be run."""
    windows, price = [], 0.0
    for width in widths:
        window = tester.window(centre, width)
        if (price := price + tester.price(window)) <= tester.left and tester.is_clean(window):
            windows.append(window)
    return tester.measure([centre] * len(windows), windows, counts=counts, amplified=False)
