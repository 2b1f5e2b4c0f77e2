"""Confidence intervals."""

from __future__ import annotations

from qnhe.backends.protocol import Counts


def all_zero(counts: Counts) -> int:
    """The number of shots in which every bit read zero."""
    return sum(count for outcome, count in counts.items() if "1" not in outcome)
