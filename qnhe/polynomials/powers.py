"""Bounded polynomials that follow 1/x, √x and 1/√x on [floor, 1], to a relative tolerance."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebval

from qnhe import limits
from qnhe.arrays import RealArray
from qnhe.polynomials.chebyshev import interpolate, peak

_PEAK = 0.9
_HIGHEST_FLOOR = 0.8
_ADVICE = "The matrix is too badly conditioned."

ROOT_DEGREE = limits.Limit("The degree of a polynomial for a square root", 60_000)


class PowerSeries(NamedTuple):
    """Chebyshev coefficients of a polynomial with peak 0.9 that is close to ``gain``·x^power."""

    coefficients: RealArray
    gain: float


def reciprocal_degree(floor: float, tolerance: float) -> int:
    """The degree of :func:`reciprocal`, about ln(2/tolerance)/floor."""
    half = math.acosh(1 / tolerance) / (2 * math.atanh(min(floor, _HIGHEST_FLOOR)))
    return 2 * math.ceil(half) - 1


@functools.lru_cache(maxsize=64)
def reciprocal(floor: float, tolerance: float) -> PowerSeries:
    """The odd polynomial (1 − T_q(y(x))/T_q(y(0)))/x, where y maps floor ≤ |x| ≤ 1 onto [−1, 1].

    No odd polynomial of its degree has a smaller relative error, which is 1/T_q(y(0)).
    """
    degree = reciprocal_degree(floor, tolerance)
    limits.SOLVED_DEGREE.check(degree, _ADVICE)
    low = min(floor, _HIGHEST_FLOOR) ** 2

    def chebyshev(x: RealArray | float) -> RealArray:
        half_angle = np.arcsin(np.sqrt((np.square(x) - low) / (1 - low) + 0j))
        return np.asarray(np.cos((degree + 1) * half_angle).real)

    return _bounded(interpolate(lambda x: (1 - chebyshev(x) / chebyshev(0.0)) / x, degree))


def root_degree(floor: float, tolerance: float) -> int:
    """A bound on the degree of :func:`root`, about ln(1/tolerance)/floor."""
    return 2 * math.ceil(math.log(30 / tolerance) / (2 * math.atanh(min(floor, _HIGHEST_FLOOR))))


@functools.lru_cache(maxsize=64)
def root(power: float, floor: float, tolerance: float) -> PowerSeries:
    """An even polynomial for |x|^power, with ``power`` ±1/2.

    It is the Chebyshev series of y^(power/2) on [floor², 1], at y = x². Cut where it meets the
    tolerance, the series barely grows between floor² and 0, so it needs no window.
    """
    terms = root_degree(floor, tolerance) // 2
    ROOT_DEGREE.check(2 * terms, _ADVICE)
    low = min(floor, _HIGHEST_FLOOR) ** 2
    series = interpolate(lambda t: (low + (1 - low) * (t + 1) / 2) ** (power / 2), 2 * terms)
    tails = np.cumsum(abs(series[::-1]))[::-1]
    kept = max(1, int(np.count_nonzero(tails > tolerance * min(1.0, low ** (power / 2)))))
    # In t = T_2(x) the polynomial has half the degree, and T_k(t) = T_2k(x).
    cut = series[:kept]
    halved = interpolate(lambda t: np.asarray(chebval((t - low) / (1 - low), cut)), kept - 1)
    coefficients = np.zeros(2 * kept - 1)
    coefficients[::2] = halved
    return _bounded(coefficients)


def _bounded(coefficients: RealArray) -> PowerSeries:
    coefficients[len(coefficients) % 2 :: 2] = 0
    gain = _PEAK / peak(coefficients)
    scaled = gain * coefficients
    scaled.flags.writeable = False
    return PowerSeries(scaled, gain)
