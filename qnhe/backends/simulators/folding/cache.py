"""The memory that folds share."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TypeVar

from qnhe.cache import Cache

Value = TypeVar("Value")

FOLDS = Cache(256 << 20)
"""Matrices, subspaces and prepared states, keyed by content and shared by the whole process."""


def remembered(key: Hashable, make: Callable[[], Value]) -> Value:
    """The small value under ``key``, which is made on first use and may be None."""
    held: tuple[Value] | None = FOLDS.get(key)
    if held is None:
        held = (make(),)
        FOLDS.put(key, held)
    return held[0]
