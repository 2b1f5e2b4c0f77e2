"""Choosing one operator among the variables of a file."""

from __future__ import annotations

from collections.abc import Mapping

from qnhe.errors import InputError
from qnhe.operators.scalars import quoted


def choose(
    shapes: Mapping[str, tuple[int, ...]], wanted: str | None, noun: str = "variable"
) -> str:
    """The variable ``wanted``, or else the only variable, or the only matrix among vectors."""
    if not shapes:
        raise InputError("It holds no variables.")
    matrices = [name for name, shape in shapes.items() if sum(length > 1 for length in shape) > 1]
    if wanted is None and len(matrices or shapes) == 1:
        return next(iter(matrices or shapes))
    if wanted is not None and wanted in shapes:
        return wanted
    listing = ", ".join(
        f"{name} ({' × '.join(map(str, shape))})" if shape else name
        for name, shape in list(shapes.items())[:20]
    )
    if wanted is not None:
        raise InputError(f"It has no {noun} {quoted(wanted)}. It holds {listing}.")
    raise InputError(
        f"It holds several {noun}s: {listing}. "
        f"Choose one by adding :{next(iter(matrices or shapes))} to the file's name."
    )
