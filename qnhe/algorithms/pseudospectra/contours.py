"""Measuring a pseudospectrum only as well as its contours need.

σ_min(A − z) is 1-Lipschitz in z, so an interval [l, h] at one point gives [l − r, h + r] at
distance r. A point far from every level therefore settles a whole disk, from a cheap and coarse
measurement. Only the points on either side of a contour are measured to full precision.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import scipy.interpolate
import scipy.ndimage
from numpy.typing import NDArray

from qnhe.algorithms.pseudospectra.estimate import Estimate
from qnhe.operators.types import ComplexArray
from qnhe.polynomials.chebyshev import RealArray

LOOKS = 4
"""No point is measured more often than this."""

_FIRST_SIDE = 9
_COARSENESS = 0.6

Measure = Callable[[Sequence[tuple[complex, float]]], list[Estimate]]
Mask = NDArray[np.bool_]


def refine(
    points: ComplexArray, levels: Sequence[float], precision: float, measure: Measure
) -> tuple[RealArray, RealArray]:
    """Values and error bounds on the grid ``points``, with the contours of a full measurement."""
    field = _Field(points)
    side = np.unique(np.linspace(0, len(points) - 1, _FIRST_SIDE).round().astype(int))
    coarse = max(precision, min(levels) / 2)
    requests = {(row, column): coarse for row in side for column in side}
    while requests:
        estimates = measure([(complex(points[at]), asked) for at, asked in requests.items()])
        for (at, asked), estimate in zip(requests.items(), estimates, strict=True):
            field.record(at, asked, estimate)
        requests = field.next_requests(np.array(levels), precision)
    values = field.guess()
    return values, np.maximum(values - field.low, field.high - values)


class _Field:
    """What is known of σ_min at each point of the grid."""

    def __init__(self, points: ComplexArray) -> None:
        self._points = points
        self.low, self.high = np.zeros(points.shape), np.full(points.shape, np.inf)
        self._values = np.full(points.shape, np.nan)
        self._asked = np.full(points.shape, np.inf)
        self._looks = np.zeros(points.shape, dtype=int)

    def record(self, at: tuple[int, int], asked: float, estimate: Estimate) -> None:
        self._values[at], self._asked[at] = estimate.value, asked
        self._looks[at] += 1
        distances = abs(self._points - self._points[at])
        np.maximum(self.low, estimate.low - distances, out=self.low)
        np.minimum(self.high, estimate.high + distances, out=self.high)

    def guess(self) -> RealArray:
        """The measured values, and between them an interpolation that respects the bounds."""
        known = self._looks > 0
        values = self._values.copy()
        if not known.all():
            values[~known] = scipy.interpolate.griddata(
                np.argwhere(known), values[known], np.argwhere(~known), fill_value=0
            )
        return np.asarray(np.where(known, values, np.clip(values, self.low, self.high)))

    def next_requests(self, levels: RealArray, precision: float) -> dict[tuple[int, int], float]:
        """Points and precisions to settle the open points, or else to sharpen the contours."""
        guess = self.guess()
        band = np.searchsorted(levels, guess)
        unfinished = self._asked > precision
        lowest, highest = (np.searchsorted(levels, bound) for bound in (self.low, self.high))
        unsettled = unfinished & ((lowest != band) | (highest != band))
        if not unsettled.any():
            return dict.fromkeys(
                zip(*np.nonzero(unfinished & _borders(band)), strict=True), precision
            )
        margins = abs(guess[..., None] - levels).min(axis=-1)
        requests = {}
        for flat in np.argsort(-margins, axis=None, kind="stable").tolist():
            at = divmod(flat, self._points.shape[1])
            if unsettled[at]:
                asked = min(_COARSENESS * margins[at], self._asked[at] / 2)
                last = asked < 1.5 * precision or self._looks[at] == LOOKS - 1
                requests[at] = precision if last else float(asked)
                cleared = margins[at] - requests[at] / 2
                unsettled &= abs(self._points - self._points[at]) > cleared
        return requests


def _borders(band: NDArray[np.intp]) -> Mask:
    """The points with a contour between themselves and a neighbour."""
    cross = scipy.ndimage.generate_binary_structure(2, 1)
    highest = scipy.ndimage.maximum_filter(band, footprint=cross, mode="nearest")
    return np.asarray(
        highest != scipy.ndimage.minimum_filter(band, footprint=cross, mode="nearest")
    )
