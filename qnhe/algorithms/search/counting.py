"""Counting small singular values. From the mixed state, a test's height is Σ_j W(σ_j/α)."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from qnhe.errors import RunError
from qnhe.estimation.thresholds.tester import Reading, Tester
from qnhe.polynomials.windows import Window


class Kernel(NamedTuple):
    """How many singular values lie at zero, and a sure lower bound on the next."""

    multiplicity: int
    gap: float


def require_possible_counts(tester: Tester) -> None:
    """If all tests have had one outcome, run a few whose outcome is known beforehand.

    A backend that reads only zeros would otherwise clear the whole plane.

    Raises:
        RunError: If their counts are impossible for any matrix.
    """
    readings = tester.readings
    some_yes = any(math.isfinite(reading.upper) for reading in readings)
    some_no = any(reading.lower > 0 for reading in readings)
    points, least, far = tester.family.control()
    if not readings or not points or (some_yes and some_no) or tester.deepest.length < 3:
        return
    centres = points if far is None else [*points, far]
    windows = [Window(1, tester.leak)] * len(centres)
    controls = tester.measure(centres, windows, amplified=False)
    most = statistics.fmean(each.ceiling * tester.overlap for each in controls[: len(points)])
    if most < least / 2:
        raise impossible_counts(tester, "tests that must often say yes have read all zeros")
    if far is not None and controls[-1].floor * tester.overlap > 0.25:
        raise impossible_counts(tester, "a test that must say no has not read all zeros")


def impossible_counts(tester: Tester, reason: str) -> RunError:
    """The error for counts that no operator could have given."""
    return RunError(
        f"The counts from {tester.run.backend.name} are impossible: {reason}. The backend is "
        "faulty, or far noisier than it states."
    )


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
