"""The filter function, whose peaks are singular values."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qnhe.plot.checks import require_value
from qnhe.text import complex_text

if TYPE_CHECKING:
    from qnhe.algorithms.pseudospectra.point import SigmaResult


def filter_function(result: SigmaResult) -> Figure:
    """Draw the filter function with the estimates, the interval of σ_min, and ε if it was given."""
    require_value(result)
    figure, axes = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
    draw_filter(axes, result.filter_function, result.value, result.interval, result.epsilon)
    title = (
        "z = " + complex_text(result.at or 0j, "g") + (f": {result.verdict}" * bool(result.verdict))
    )
    axes.set(xlabel="singular value", ylabel="filter function", title=title)
    axes.legend()
    return figure


def draw_filter(axes: Axes, curve: Any, values: Any, interval: Any, epsilon: float | None) -> None:
    """Draw one filter function on ``axes``."""
    axes.axhline(0, color="0.8", linewidth=0.8)
    axes.plot(curve.sigma, curve.height, label="filter")
    axes.axvspan(*interval, color="C1", alpha=0.3, linewidth=0, label="interval")
    for k, value in enumerate(np.ravel(values)):
        axes.axvline(value, color="C1", linewidth=1, label=None if k else "estimate")
    if epsilon is not None:
        axes.axvline(epsilon, color="k", linestyle="--", linewidth=1, label=f"ε = {epsilon:g}")
