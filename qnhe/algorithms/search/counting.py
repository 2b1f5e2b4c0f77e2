"""Counting small singular values. From the mixed state, a test's height is Σ_j W(σ_j/α)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from qnhe.estimation.thresholds.tester import Reading, Tester


class Kernel(NamedTuple):
    """How many singular values lie at zero, and a sure lower bound on the next."""

    multiplicity: int
    gap: float


def require_possible_counts(tester: Tester) -> None:
    """Check the backend if no test has said yes, or none no, as a broken one would have it."""
    readings = tester.readings
    some_yes = any(math.isfinite(reading.upper) for reading in readings)
    some_no = any(reading.lower > 0 for reading in readings)
    if not tester.run.noise.present and len(readings) > 0 and not (some_yes and some_no):
        tester.run.check_backend()


def kernel(tester: Tester, centre: complex, radius: float) -> Kernel:
    """The singular values of A − ``centre``, given an eigenvalue within ``radius`` of it."""
    alpha = tester.family.alpha(centre)
    widths = [
        alpha / 2**k for k in range(1, max(2, math.floor(math.log2(alpha / (5 * radius))) + 1))
    ]
    if not (
        narrowest := heights(tester, centre, widths[-1:], 600)
        or heights(tester, centre, widths, 600)
    ):
        return Kernel(1, 0.0)
    multiplicity = max(1, math.floor(narrowest[-1].height + 0.4))
    if multiplicity >= tester.family.encoding.dimension:
        return Kernel(tester.family.encoding.dimension, alpha)
    error = tester.family.encoding.error

    def bound(reading: Reading) -> float:
        others = reading.ceiling - multiplicity * reading.window.at((radius + error) / alpha)
        return alpha * reading.window.inverse(others) - error

    readings = heights(tester, centre, widths, 2000 * multiplicity)
    return Kernel(multiplicity, max([0.0, *map(bound, readings)]))


def heights(
    tester: Tester, centre: complex, widths: Sequence[float], counts: float
) -> list[Reading]:
    """Readings at falling widths, as far as they can be run."""
    windows, price = [], 0.0
    for width in widths:
        window = tester.window(centre, width)
        if (price := price + tester.price(window)) <= tester.left and tester.is_clean(window):
            windows.append(window)
    return tester.measure([centre] * len(windows), windows, counts=counts, amplified=False)
