"""Classical answers along a parameter."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qnhe.operators.families import member
from qnhe.reference.spectra import eigenvalues

_COMPLEX = 1e-6
"""The share of the largest eigenvalue from which an imaginary part is not rounding."""


def scan(
    family: object, values: ArrayLike, *, solver: Callable[..., Any], **arguments: Any
) -> list[Any]:
    """A function of ``qnhe.reference`` at each value, for a family that is a function or text."""
    return [solver(member(family, value), **arguments) for value in np.ravel(values).tolist()]


def pt_threshold(
    family: object, *, between: Sequence[float], re: Sequence[float] | None = None
) -> float | None:
    """A parameter at which the eigenvalues within ``re`` turn complex, if the two ends differ."""
    left, right = (-math.inf, math.inf) if re is None else re

    def is_broken(value: float) -> bool:
        spectrum = eigenvalues(member(family, value))
        watched = spectrum[(left <= spectrum.real) & (spectrum.real <= right)]
        return bool((abs(watched.imag) > _COMPLEX * abs(spectrum).max()).any())

    low, high = between
    at_low = is_broken(low)
    if at_low == is_broken(high):
        return None
    for _ in range(50):
        middle = (low + high) / 2
        if is_broken(middle) == at_low:
            low = middle
        else:
            high = middle
    return (low + high) / 2
