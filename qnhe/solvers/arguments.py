"""Checks on the kinds of argument that several solvers take."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qnhe import limits
from qnhe.circuits.states.products import AXES
from qnhe.circuits.states.start import checked_vector
from qnhe.errors import InputError
from qnhe.solvers.options import Options

ROUTES = ("auto", "evolution", "threshold")
"""The forms of the searches and of the ground energy."""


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


def checked_window(name: str, ends: Sequence[float] | None) -> tuple[float, float] | None:
    """Two ends in rising order, which may be infinite or equal."""
    if ends is None:
        return None
    try:
        low, high = map(float, ends)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be two real numbers, not {ends!r}.") from None
    if not low <= high:
        raise InputError(f"{name} must run from its lower end to its upper.")
    return low, high


def checked_reals(name: str, given: Any) -> list[float]:
    """One or more finite real numbers."""
    numbers = [limits.finite(name, each) for each in np.ravel(np.array(given, object)).tolist()]
    if not numbers or any(each.imag for each in numbers):
        raise InputError(f"{name} must be one or more real numbers.")
    return [each.real for each in numbers]


def checked_plane(re: Any, im: Any, grid: Any) -> dict[str, Any]:
    """The ``re``, ``im`` and ``grid`` of a map. A range of one number makes it a line."""
    counts = [limits.whole("grid", count) for count in np.ravel(np.array(grid, object)).tolist()]
    if len(counts) not in (1, 2):
        raise InputError(f"grid must be one number or two, not {grid}.")
    if len(counts) == 1:
        limits.whole("grid", counts[0], least=2)
    limits.GRID.check(max(counts))
    plane: dict[str, Any] = {"grid": counts[0] if len(counts) == 1 else counts}
    for name, ends in (("re", re), ("im", im)):
        given = [] if ends is None else np.ravel(ends).tolist()
        if len(given) in (1, 2) and given[0] == given[-1]:
            place = limits.finite(name, given[0])
            if place.imag:
                raise InputError(f"{name} must be real, not {ends}.")
            plane[name] = (place.real, place.real)
        else:
            plane[name] = checked_range(name, ends)
    return plane


def checked_start(start: Any, names: tuple[str, ...]) -> Any:
    """A start state: one of ``names``, a label, a circuit, or a vector, scaled to entries of 1."""
    if isinstance(start, QuantumCircuit):
        return start
    if not isinstance(start, str):
        vector = checked_vector("The start vector", start)
        return vector / abs(vector).max()
    if start in names or (start and set(start) <= AXES.keys()):
        return start
    raise InputError(
        f"Unknown start {start!r}. Choose {', '.join(names)}, a label of the letters "
        f"{''.join(AXES)} such as '01+-', or in Python a circuit or a vector."
    )


def checked_trial(
    start: Any, overlap: float | None, options: Options, *others: str
) -> dict[str, Any]:
    """The ``start`` and ``overlap`` of a request. ``others`` are further names of states."""
    state = checked_start("mixed" if start is None else start, ("mixed", "product", *others))
    promise = optional_positive("overlap", overlap)
    if promise is not None and promise > 1:
        raise InputError(f"overlap is a probability, so it cannot be {overlap}.")
    if promise and isinstance(state, str) and state == "mixed" and not options.get("dry_run"):
        raise InputError(
            "The mixed start takes no overlap: it is exactly 1/dimension. Give a start state and "
            "its overlap together, or the overlap alone in a dry run."
        )
    return {"start": state, "overlap": promise}
