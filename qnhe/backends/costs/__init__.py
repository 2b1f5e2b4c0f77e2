"""What a circuit costs on a target, at any size and without unrolling it."""

from qnhe.backends.costs.counts import GateCounts, count_gates
from qnhe.backends.costs.native import native_counts

__all__ = ["GateCounts", "count_gates", "native_counts"]
