"""Operators that depend on a parameter: a function, or text such as ``"X - {g}j*Z"``."""

from __future__ import annotations

import re
from typing import Any

from qnhe.errors import InputError

_PLACEHOLDER = re.compile(r"\{[^\W\d]\w*\}")


def has_parameter(given: object) -> bool:
    """Whether text, or any text in a list, holds a name in braces.

    Raises:
        InputError: If it holds several different names.
    """
    names = _names(given)
    if len(names) > 1:
        raise InputError(f"A family has one parameter, not {' and '.join(sorted(names))}.")
    return bool(names)


def filled(given: Any, value: float) -> Any:
    """Text, or a list with text in it, with ``value`` for the name in braces."""
    if not _names(given):
        return given
    if isinstance(given, str):
        return _PLACEHOLDER.sub(repr(float(value)).removesuffix(".0"), given)
    return [filled(part, value) for part in given]


def member(family: object, value: float) -> Any:
    """What a family gives at ``value``.

    Raises:
        InputError: If it is neither a function nor text with a parameter.
    """
    if has_parameter(family):
        return filled(family, value)
    if not is_function(family):
        raise InputError('A family is a function, or text with a parameter such as "X - {g}j*Z".')
    return family(value)  # type: ignore[operator]


def is_function(family: object) -> bool:
    """Whether this is a function of the parameter. QuTiP's operators can be called too."""
    return callable(family) and not hasattr(family, "full")


def _names(given: object) -> set[str]:
    if isinstance(given, list | tuple):
        return set().union(*map(_names, given))
    return set(_PLACEHOLDER.findall(given)) if isinstance(given, str) else set()
