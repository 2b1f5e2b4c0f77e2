"""Positions between bins: a fit of exact line shapes to histograms on two offset grids.

A model is linear once the positions are fixed, so only they are optimised (variable projection).
Peaks are added until the residual is what shot noise explains.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import scipy.linalg
from numpy.polynomial.chebyshev import chebvander
from scipy.optimize import least_squares
from scipy.stats import chi2

from qnhe.polynomials.chebyshev import RealArray

_FALSE_ALARM = 1e-7
_RIDGE = 1e-9
_LEAST_VARIANCE = 4
_TRIALS = 3


class Model(Protocol):
    """The histograms that peaks at ``points``, one row of coordinates each, can produce."""

    def columns(self, points: RealArray) -> RealArray:
        """Histograms that span them, with a row for each bin of each grid."""
        ...

    def weights(self, points: RealArray, coefficients: RealArray) -> RealArray:
        """The weight of each peak, up to a common factor."""
        ...


@dataclass(frozen=True)
class Superposition:
    """‖Σ_j shape(x_j)·β_j E_j‖², which is linear in the Gram matrix of the β_j E_j."""

    shape: Callable[[RealArray], np.ndarray]

    def columns(self, points: RealArray) -> RealArray:
        shapes = np.transpose([self.shape(point) for point in points])
        first, second = np.triu_indices(len(points), 1)
        cross = shapes[:, first] * shapes[:, second].conj()
        parts = [abs(shapes) ** 2, cross.real] + [cross.imag] * np.iscomplexobj(cross)
        return np.hstack(parts)

    def weights(self, points: RealArray, coefficients: RealArray) -> RealArray:
        return coefficients[: len(points)]


@dataclass(frozen=True)
class Poles:
    """A double pole at each eigenvalue on a smooth background, as a system of ``order`` gives."""

    grids: Sequence[RealArray]
    order: int

    def columns(self, points: RealArray) -> RealArray:
        blocks = []
        for grid in self.grids:
            offsets = (points.T - grid[:, None]) / (grid[1] - grid[0])
            peaks, background = np.sinc(offsets), chebvander(grid, 3 * self.order + 10)
            blocks.append(np.hstack([peaks**2, peaks * np.sin(np.pi * offsets), background]))
        return np.asarray(scipy.linalg.block_diag(*blocks))

    def weights(self, points: RealArray, coefficients: RealArray) -> RealArray:
        # A peak's height is told from its neighbours' interference only off the grid.
        off = [np.sin(np.pi * (points[:, 0] - g[0]) / (g[1] - g[0])) ** 2 for g in self.grids]
        heights = coefficients.reshape(len(self.grids), -1)[:, : len(points)]
        return np.asarray((heights * off).sum(axis=0))


class Fit(NamedTuple):
    """Positions with their standard deviations and weights, and whether they explain the counts."""

    points: RealArray
    deviations: RealArray
    weights: RealArray
    accepted: bool


class Fitter:
    """Fits ``counts`` in bins at ``centres``. Coordinates are in units in which a bin is ``width``.

    ``bias`` bounds the length of the systematic error, in units of the shot noise.
    """

    def __init__(
        self, model: Model, counts: RealArray, centres: RealArray, width: float, bias: float
    ) -> None:
        self._model, self._centres, self._width = model, centres, width
        self._precision = 1 / np.sqrt(counts + _LEAST_VARIANCE)
        self._data = counts * self._precision
        self.allowed = float(np.sqrt(chi2.isf(_FALSE_ALARM, len(counts))) + bias)

    def fit(self, most: int, far: Sequence[float] = ()) -> Fit:
        """The fewest peaks, up to ``most``, that explain the counts. ``far`` holds guesses."""
        points = np.empty((0, self._centres.shape[1]))
        while len(points) < most and self._misfit(points) > self.allowed:
            points = self._with_another(points, far)
        for _ in range(2):  # A peak that was placed early may sit between two that came later.
            if len(points) > 1 and self._misfit(points) > self.allowed:
                kept = min(self._each_dropped(points), key=self._misfit)
                points = min(points, self._with_another(kept, far), key=self._misfit)
        while len(points) > 1:
            fewer = self._polished(min(self._each_dropped(points), key=self._misfit))
            if self._misfit(fewer) > self.allowed:
                break
            points = fewer
        if not len(points):
            return Fit(points, np.empty(0), np.empty(0), accepted=False)
        weights = np.maximum(self._model.weights(points, self._solve(points)[1]), 0)
        accepted = self._misfit(points) <= self.allowed
        return Fit(points, self._deviations(points), weights / (weights.sum() or 1), accepted)

    def _solve(self, points: RealArray) -> tuple[RealArray, RealArray]:
        """The weighted residual and the linear coefficients. A slight ridge keeps both smooth."""
        if not len(points):
            return self._data, np.empty(0)
        columns = self._model.columns(points) * self._precision[:, None]
        lengths = np.linalg.norm(columns, axis=0) + 1e-150
        count, scaled = len(lengths), columns / lengths
        system = np.block([[scaled, self._data[:, None]], [_RIDGE * np.eye(count, count + 1)]])
        triangle = np.linalg.qr(system, mode="r")
        solution = scipy.linalg.solve_triangular(triangle[:count, :count], triangle[:count, count])
        return self._data - scaled @ solution, solution / lengths

    def _misfit(self, points: RealArray) -> float:
        return float(np.linalg.norm(self._solve(points)[0]))

    def _polished(self, points: RealArray) -> RealArray:
        def residual(moves: RealArray) -> RealArray:
            return self._solve(points + self._width * (moves - 1).reshape(points.shape))[0]

        found = least_squares(residual, np.ones(points.size), diff_step=1e-6, max_nfev=40)
        return np.asarray(points + self._width * (found.x - 1).reshape(points.shape))

    def _with_another(self, points: RealArray, far: Sequence[float]) -> RealArray:
        """Try a new peak near the worst bins, far out, or split off from each old one."""
        dimensions, residual = points.shape[1], self._solve(points)[0]
        steps = self._width * np.vstack([np.eye(dimensions), -np.eye(dimensions)])
        worst = self._centres[np.argsort(-abs(residual))[:6]]
        guesses = [*(worst[:, None] + 0.23 * steps).reshape(-1, dimensions)]
        guesses += [np.full(dimensions, place) for place in far]
        trials = [np.vstack([points, guess]) for guess in guesses]
        for k, others in enumerate(self._each_dropped(points)):
            for step in 0.15 * steps[:dimensions]:
                trials.append(np.vstack([others, points[k] + step, points[k] - step]))
        best = sorted(trials, key=self._misfit)[:_TRIALS]
        return min(map(self._polished, best), key=self._misfit)

    @staticmethod
    def _each_dropped(points: RealArray) -> list[RealArray]:
        return [np.delete(points, k, axis=0) for k in range(len(points))]

    def _deviations(self, points: RealArray) -> RealArray:
        """The standard deviation of each position, summed in quadrature over its coordinates."""
        step = 1e-4 * self._width
        moves = step * np.eye(points.size).reshape(-1, *points.shape)
        slopes = [self._solve(points + move)[0] - self._solve(points - move)[0] for move in moves]
        _, values, directions = np.linalg.svd(
            np.transpose(slopes) / (2 * step), full_matrices=False
        )
        variances = ((directions / np.maximum(values, 1e-100)[:, None]) ** 2).sum(axis=0)
        return np.asarray(np.sqrt(variances.reshape(points.shape).sum(axis=1)))
