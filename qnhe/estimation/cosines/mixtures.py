"""Bounds on angles from a fit of cosines to a few times, on an ideal or a noisy backend.

The signal is a non-negative mixture of cosines. The mixtures whose χ² is within its quantile form
a confidence region, given the times, so unlucky times widen it and never bias it. A claim such as
"all weight lies above x" is refuted when no mixture in the region has that property. That is a
non-negative least-squares problem over a continuum of angles, solved by adding the angles at which
the filter function of the residual peaks, until a fit or a dual bound settles it.

Where a device's fading has been measured, the region is that of the likelihood ratio instead: the
mixtures whose χ² exceeds the least by no more than a quantile. It is about half as wide, and its
coverage is tested, not proved.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.optimize
import scipy.special

from qnhe.arrays import IntArray, RealArray
from qnhe.estimation.cosines.fading import Fading
from qnhe.estimation.cosines.samples import Bracket, Samples, cosine_sum
from qnhe.estimation.intervals import chi_radius

_ITERATIONS = 60
_OVERSAMPLING = 16
_PRIOR_SHOTS = 5
_PROFILED = 2  # One degree of freedom is the angle's. The other is a margin.
_QUARTER = math.pi / 2


def gaussian_times(width: float, count: int, rng: np.random.Generator) -> IntArray:
    """One time from each of ``count`` equal slices of a Gaussian that is cut at three widths."""
    quantiles = (np.arange(count) + rng.random(count)) / count * math.erf(3 / math.sqrt(2))
    return np.ceil(width * math.sqrt(2) * scipy.special.erfinv(quantiles)).astype(np.int64).clip(1)


class Claim(NamedTuple):
    """The weight at angles below ``angle`` is at least, or at most, ``share`` of all weight."""

    angle: float
    share: float
    at_least: bool


class MixtureFit(NamedTuple):
    """A mixture, the root of its χ², a lower bound on that over all mixtures, and its residual."""

    atoms: RealArray
    masses: RealArray
    misfit: float
    bound: float
    residual: RealArray


class Mixtures:
    """The mixtures of cosines that agree with the samples.

    Args:
        samples: The data.
        risk: The probability that the true mixture is not among them.
        fading: What noise does to the signal, if there is any.

    Attributes:
        strain: The misfit of the best mixture, over the most that chance allows. Above 1, the
            noise is not as described.
    """

    def __init__(self, samples: Samples, risk: float, fading: Fading | None = None) -> None:
        self._times = samples.times
        self._signal = samples.signal
        # Pulling each frequency towards 1/2 keeps a lucky count of 0 from claiming no variance.
        chance = (samples.zeros + _PRIOR_SHOTS) / (samples.shots + 2 * _PRIOR_SHOTS)
        variance = 4 * chance * (1 - chance) / samples.shots / samples.gain**2
        self._weights = 1 / np.sqrt(variance + (fading.variance if fading else 0))
        self._stiffness = 10 * float(np.linalg.norm(self._weights))
        self._radius = chi_radius(len(self._times), risk)
        self._noisy = fading is not None
        self._faint = fading is not None and not fading.measured
        self._envelopes = self._weights * (fading.envelopes if fading else np.ones((1, 1)))
        self._nuisance = np.zeros((len(self._times), 0))
        if fading and fading.offsets.any():
            self._nuisance = scipy.linalg.orth(fading.offsets * self._weights[:, None], rcond=1e-6)
        self._witnesses: dict[bool, RealArray] = {}
        self._seeds = np.array([0, _QUARTER])
        self._best = self._solve(None)
        self._seeds = self._best.atoms
        self.strain = self._best.misfit / self._radius
        self._risk = risk
        self._profiled = fading is not None and fading.measured
        if self._faint:  # What the model of the noise cannot explain widens every interval.
            self._radius = math.hypot(self._radius, self._best.misfit) * max(1.0, self.strain)

    @property
    def leverage(self) -> RealArray:
        """How much each time counted in refuting the ends of the last bracket."""
        squares = [each**2 / (each @ each + 1e-300) for each in self._witnesses.values()]
        return np.sqrt(sum(squares, np.zeros(len(self._times))))

    def lowest(self, count: int, overlap: float, width: float) -> list[Bracket | None]:
        """Bracket the lowest angles, if each has weight ``overlap``, or the lowest has more."""
        return [self.bracket(k * overlap, (k + 1) * overlap, width) for k in range(count)]

    def bracket(self, below: float, up_to: float, width: float) -> Bracket | None:
        """Bound the angle with a share of at most ``below`` under it and ``up_to`` including it.

        Returns None if the data refute that such an angle exists.
        """
        atoms, masses = self._best.atoms, self._best.masses
        order = np.argsort(atoms)
        rank = np.searchsorted(np.cumsum(masses[order]), (below + up_to) / 2 * masses.sum())
        centre = float(atoms[order][rank]) if masses.any() else 0.0
        low = self._nearest_refuted(centre, Claim(0, up_to, at_least=True), width)
        high = self._nearest_refuted(centre, Claim(_QUARTER, below, at_least=False), width)
        if self._refuted(Claim(low, below, False)) or self._refuted(Claim(high, up_to, True)):
            return None
        margin = (1 if self._noisy else 0.25) / width
        others = atoms[(atoms < low - margin) | (atoms > high + margin)]
        return Bracket(low, self._one_cosine(low, high, others), high)

    def _one_cosine(self, low: float, high: float, others: RealArray) -> float:
        """The angle from ``low`` to ``high`` whose cosine fits best beside those of ``others``."""
        target = self._projected(self._weights * self._signal)
        fixed = self._columns(others, None)[:-2]
        for _ in range(2):
            angles = np.linspace(low, high, 17)
            candidates = self._columns(angles, None)[:-2].reshape(len(target), -1, len(angles))
            misfits = [
                scipy.optimize.nnls(np.hstack([fixed, columns]), target, maxiter=100_000)[1]
                for columns in np.moveaxis(candidates, 2, 0)
            ]
            best = int(np.argmin(misfits))
            low, high = angles[max(best - 1, 0)], angles[min(best + 1, 16)]
        return float(angles[best])

    def _nearest_refuted(self, centre: float, farthest: Claim, width: float) -> float:
        """Bisect the logarithm of the distance from ``centre`` at which a claim is refuted."""
        direction = -1 if farthest.at_least else 1
        far = abs(farthest.angle - centre)
        near, trial = min(far, 0.002 / width), 0.25 / width
        # Where shots are dear, a closer bracket is worth a few more fits.
        while far > (1.015 if self._noisy else 1.15) * near:
            trial = trial if near < trial < far else math.sqrt(near * far)
            if self._refuted(farthest._replace(angle=centre + direction * trial)):
                far = trial
            else:
                near = trial
        return min(max(centre + direction * far, 0.0), _QUARTER)

    def _refuted(self, claim: Claim) -> bool:
        if claim.angle >= _QUARTER and claim.at_least:
            return False
        if self._profiled:
            self._radius = self._profile_radius(claim)
        fit = self._solve(claim)
        if fit.bound > self._radius:
            self._witnesses[claim.at_least] = fit.residual - self._best.residual
        return fit.bound > self._radius

    def _profile_radius(self, claim: Claim) -> float:
        """The misfit that refutes ``claim``, by the likelihood ratio.

        A claim that forbids weight below an angle also forbids fitting the noise there, which is
        half a degree of freedom for each angle that the times resolve.
        """
        count = len(self._times)
        resolved = 0 if claim.at_least else min(count, claim.angle * self._times.max() / _QUARTER)
        # A misfit beyond the usual shows that the errors were underestimated.
        scale = max(1.0, self._best.misfit / math.sqrt(count))
        return math.hypot(
            self._best.misfit, scale * chi_radius(_PROFILED + resolved / 2, self._risk)
        )

    def _solve(self, claim: Claim | None) -> MixtureFit:
        """The best mixture that obeys ``claim``, stopping once it is clear whether one agrees.

        Two stiff rows follow the data: the total weight is 1, or at most 1 if the contrast is not
        known, and the claim holds. Slack columns make them inequalities.
        """
        rows = len(self._times)
        target = np.append(self._projected(self._weights * self._signal), [self._stiffness, 0])
        slack = np.zeros((rows + 2, 2))
        slack[rows, 0], slack[rows + 1, 1] = self._stiffness * self._faint, -self._stiffness
        edges = [0, _QUARTER] if claim is None else [claim.angle, np.nextafter(claim.angle, -1)]
        fixed = np.concatenate([self._seeds, np.clip(edges, 0, _QUARTER)])
        atoms, bound = fixed, 0.0
        for _ in range(_ITERATIONS):
            matrix = np.hstack([self._columns(atoms, claim), slack])
            solution = scipy.optimize.nnls(matrix, target, maxiter=50 * matrix.shape[1])[0]
            residual = target - matrix @ solution
            misfit = float(np.linalg.norm(residual))
            masses = solution[:-2].reshape(-1, len(atoms)).sum(axis=0)
            atoms, masses = atoms[masses > 0], masses[masses > 0]
            if misfit <= (1 if claim is None else self._radius):
                break
            found = [self._peaks(residual, claim, envelope) for envelope in self._envelopes]
            peaks = np.concatenate([*found, fixed])
            gains = (residual @ self._columns(peaks, claim)).reshape(-1, len(peaks)).max(axis=0)
            # Any mixture is at least this far from the data, along the residual.
            reach = max(0.0, gains.max()) + np.maximum(residual @ slack, 0).sum()
            bound = max(bound, (residual @ target - reach) / misfit)
            if bound > ((0.98 if self._noisy else 0.9) * misfit if claim is None else self._radius):
                break
            kept, atoms = atoms, np.concatenate([atoms, peaks[gains > 0]])
        else:
            atoms = kept
        return MixtureFit(atoms, masses, misfit, bound, residual[:-2])

    def _columns(self, angles: RealArray, claim: Claim | None) -> RealArray:
        """A column for each angle under the first envelope, and then under the next."""
        waves = np.cos(2 * np.outer(self._times, angles))
        faded = np.hstack([waves * envelope[:, None] for envelope in self._envelopes])
        shares = np.tile(self._stiffness * self._shares(angles, claim), len(self._envelopes))
        return np.vstack([self._projected(faded), shares])

    @staticmethod
    def _shares(angles: RealArray, claim: Claim | None) -> RealArray:
        shares = np.zeros((2, len(angles)))
        shares[0] = 1
        if claim is not None:
            shares[1] = ((angles < claim.angle) - claim.share) * (1 if claim.at_least else -1)
        return shares

    def _projected(self, values: RealArray) -> RealArray:
        return np.asarray(values - self._nuisance @ (self._nuisance.T @ values))

    def _peaks(self, residual: RealArray, claim: Claim | None, envelope: RealArray) -> RealArray:
        """The angles whose cosines would lower the residual most."""
        length = 2 * scipy.fft.next_fast_len(_OVERSAMPLING * (int(self._times.max()) + 8) // 2)
        weighted = self._projected(residual[:-2]) * envelope
        curve = cosine_sum(self._times, weighted, length)
        curve = np.concatenate([curve[1:2], curve, curve[-2:-1]])
        tops = np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:]))
        left, middle, right = curve[tops], curve[tops + 1], curve[tops + 2]
        offsets = (right - left) / (2 * ((middle - left) + (middle - right)))
        angles = np.clip((tops + offsets) * np.pi / length, 0, _QUARTER)
        heights = middle + offsets * (right - left) / 4
        heights += self._stiffness * (residual[-2:] @ self._shares(angles, claim))
        return np.asarray(angles[np.argsort(-heights)[: len(self._times) // 2 + 8]])
