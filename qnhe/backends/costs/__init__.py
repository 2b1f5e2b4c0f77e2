"""What a circuit costs, at any size."""

from qnhe.backends.costs.counts import native_counts

__all__ = ["native_counts"]
