"""Public names that are imported on first use, which keeps start-up fast."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any


def exports(
    package: str, homes: Mapping[str, Sequence[str]], submodules: Sequence[str] = ()
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """Return ``__all__``, ``__getattr__`` and ``__dir__`` for ``package``.

    Args:
        package: The name of the package that exports.
        homes: For each module, the names that it lends to the package.
        submodules: Subpackages that are public as attributes.
    """
    home_of = {name: module for module, names in homes.items() for name in names}
    public = sorted([*home_of, *submodules])

    def find(name: str) -> Any:
        if name in home_of:
            return getattr(importlib.import_module(home_of[name]), name)
        if name in submodules:
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return public, find, lambda: list(public)
