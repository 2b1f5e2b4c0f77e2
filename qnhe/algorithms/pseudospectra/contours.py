"""Measuring a pseudospectrum only as well as its contours need.

σ_min(A − z) is 1-Lipschitz in z, so an interval [l, h] at one point gives [l − r, h + r] at
distance r. A point far from every level therefore settles a whole disk, from a cheap and coarse
measurement. Only the points on either side of a contour are measured until their error is within
the precision.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import scipy.interpolate
import scipy.ndimage
from numpy.typing import NDArray

from qnhe.arrays import ComplexArray, RealArray
from qnhe.estimation.sigma.questions import Estimate

LOOKS = 5
"""No point is measured more often than this."""

_FIRST_SIDE = 9
_DELIVERED = 0.55
"""The usual ratio of a measurement's error to the precision that it guarantees."""

Measure = Callable[[Sequence[tuple[complex, float]]], list[Estimate]]
Place = tuple[int, int]
Mask = NDArray[np.bool_]


def refine(
    points: ComplexArray, levels: Sequence[float], precision: float, measure: Measure
) -> tuple[RealArray, RealArray]:
    """Values and error bounds on the grid ``points``, with the contours of a full measurement."""
    field = _Field(points)
    rows, columns = (np.unique(np.linspace(0, n - 1, _FIRST_SIDE, dtype=int)) for n in points.shape)
    coarse = max(precision, min(levels))
    requests = {(row, column): coarse for row in rows for column in columns}
    while requests:
        estimates = measure([(complex(points[at]), asked) for at, asked in requests.items()])
        for (at, asked), estimate in zip(requests.items(), estimates, strict=True):
            field.record(at, asked, estimate)
        requests = field.next_requests(np.array(levels), precision)
    values = field.guess()
    return values, field.errors(values)


class _Field:
    """What is known of σ_min at each point of the grid."""

    def __init__(self, points: ComplexArray) -> None:
        self._points = points
        self.low, self.high = np.zeros(points.shape), np.full(points.shape, np.inf)
        self._values = np.full(points.shape, np.nan)
        self._asked = np.full(points.shape, np.inf)
        self._looks = np.zeros(points.shape, dtype=int)

    def record(self, at: Place, asked: float, estimate: Estimate) -> None:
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
        return np.asarray(np.clip(values, self.low, self.high))

    def errors(self, values: RealArray) -> RealArray:
        """How far ``values`` may be from the truth."""
        return np.asarray(np.maximum(values - self.low, self.high - values))

    def next_requests(self, levels: RealArray, precision: float) -> dict[Place, float]:
        """Points and precisions to settle the open points, and to sharpen the contours."""
        guess = self.guess()
        band = np.searchsorted(levels, guess)
        rough = (self.errors(guess) > precision) & (self._asked > precision)
        lowest, highest = (np.searchsorted(levels, bound) for bound in (self.low, self.high))
        unsettled = rough & ((lowest != band) | (highest != band))
        bordering = rough & _borders(band)
        margins = abs(guess[..., None] - levels).min(axis=-1)
        requests = {}
        for flat in np.argsort(-margins, axis=None, kind="stable").tolist():
            at = divmod(flat, self._points.shape[1])
            if not (unsettled[at] or bordering[at]):
                continue
            distances = abs(self._points - self._points[at])
            error = precision if bordering[at] else _best_error(margins[at], distances[unsettled])
            asked = min(max(error, precision) / _DELIVERED, self._asked[at] / 1.5)
            requests[at] = precision if self._looks[at] == LOOKS - 1 else max(asked, precision)
            unsettled &= distances > margins[at] - _DELIVERED * requests[at]
        return requests


def _best_error(margin: float, distances: RealArray) -> float:
    """The error that settles the most open points for its cost, which falls as 1/error."""
    errors = margin * np.array([0.2, 0.35, 0.5, 0.8])
    settled = np.count_nonzero(distances <= (margin - errors)[:, None], axis=1)
    return float(errors[np.argmax(settled * errors)])


def _borders(band: NDArray[np.intp]) -> Mask:
    """The points with a contour between themselves and a neighbour."""
    cross = scipy.ndimage.generate_binary_structure(2, 1)
    highest = scipy.ndimage.maximum_filter(band, footprint=cross, mode="nearest")
    return np.asarray(
        highest != scipy.ndimage.minimum_filter(band, footprint=cross, mode="nearest")
    )
