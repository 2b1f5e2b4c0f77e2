"""What every plot asks of a result."""

from __future__ import annotations

from typing import Any

from qnhe.errors import InputError


def require_value(result: Any) -> None:
    """Refuse the result of a dry run."""
    if result.plan is not None:
        raise InputError("A dry run has nothing to draw.")
