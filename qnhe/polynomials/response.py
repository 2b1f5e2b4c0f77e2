"""What a sequence of phases does to one singular value.

For the singular value cos θ, a unitary and its inverse both act on a two-dimensional subspace as
R = [[cos θ, sin θ], [sin θ, −cos θ]]. With d uses and phases φ_0 … φ_(d−1), the sequence is

    R e^(iφ_(d−1) Z) ⋯ R e^(iφ_1 Z) R e^(iφ_0),

whose first column is e^(−idθ) times a pair of polynomials in e^(2iθ).
"""

from __future__ import annotations

import math

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from qnhe.polynomials.chebyshev import RealArray

ComplexArray = NDArray[np.complex128]

_HALVES_OF_R = np.array([[[1, 1j], [1j, -1]], [[1, -1j], [-1j, -1]]]).transpose(1, 2, 0) / 2


def response_series(phases: RealArray, degree: int) -> ComplexArray:
    """The two polynomials, as rows of ``degree`` + 1 coefficients, by a tree of FFT products."""
    if degree == 0:
        return np.array([[np.exp(1j * phases[0])], [0]])
    turns = np.exp(1j * np.outer([1, -1], phases))
    # Axes: row, column, factor, coefficient.
    factors = _HALVES_OF_R[:, :, None, :] * turns[None, :, :, None]
    while factors.shape[2] > 1:
        if factors.shape[2] % 2:
            identity = np.zeros((2, 2, 1, factors.shape[3]))
            identity[0, 0, 0, 0] = identity[1, 1, 0, 0] = 1
            factors = np.concatenate([factors, identity], axis=2)
        length = 2 * factors.shape[3] - 1
        spectra = scipy.fft.fft(factors, scipy.fft.next_fast_len(length))
        early, late = spectra[:, :, 0::2], spectra[:, :, 1::2]
        products = late[:, :1] * early[None, 0] + late[:, 1:] * early[None, 1]
        factors = scipy.fft.ifft(products, overwrite_x=True)[..., :length]
    return np.ascontiguousarray(factors[:, 0, 0, : degree + 1])


def evaluate_response(series: ComplexArray, angles: RealArray) -> ComplexArray:
    """The first column of the sequence at each θ in ``angles``, with shape (2, angles)."""
    degree = series.shape[1] - 1
    stride = math.isqrt(degree) + 1
    table = np.zeros((2, stride * stride), dtype=complex)
    table[:, : degree + 1] = series
    steps = np.arange(stride)
    short = np.exp(2j * np.outer(steps, angles))
    long = np.exp(1j * np.outer(2 * stride * steps - degree, angles))
    return np.asarray(((table.reshape(2, stride, stride) @ short) * long).sum(axis=1))


def block_coefficients(series: ComplexArray) -> ComplexArray:
    """Chebyshev coefficients of the sequence's top-left entry, as a polynomial in cos θ."""
    degree = series.shape[1] - 1
    coefficients = np.zeros(degree + 1, dtype=complex)
    np.add.at(coefficients, abs(2 * np.arange(degree + 1) - degree), series[0])
    return coefficients
