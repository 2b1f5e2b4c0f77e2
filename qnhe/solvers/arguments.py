"""Checks on the kinds of argument that several solvers take."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qnhe import limits
from qnhe.circuits.states.start import checked_vector
from qnhe.errors import InputError


def optional_positive(name: str, value: float | None) -> float | None:
    """A finite number above zero, or None."""
    return None if value is None else limits.positive(name, value)


def checked_range(name: str, ends: Sequence[float] | None) -> tuple[float, float] | None:
    """Two finite real numbers in rising order, or None."""
    if ends is None:
        return None
    numbers = [limits.finite(name, end) for end in np.ravel(ends).tolist()]
    if len(numbers) != 2 or any(end.imag for end in numbers) or numbers[0].real >= numbers[1].real:
        raise InputError(f"{name} must be two real numbers, the smaller first, not {ends}.")
    return numbers[0].real, numbers[1].real


def checked_start(start: Any, names: tuple[str, ...]) -> Any:
    """A start state: one of ``names``, a circuit, or a vector that is scaled but not normalised."""
    if isinstance(start, str):
        return limits.one_of("start", start, names)
    if isinstance(start, QuantumCircuit):
        return start
    vector = checked_vector("The start vector", start)
    return vector / abs(vector).max()
