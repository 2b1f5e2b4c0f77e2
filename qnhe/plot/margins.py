"""The points that a search for a stability radius or an abscissa measured."""

from __future__ import annotations

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from qnhe.algorithms.stability.margins import AbscissaResult, RadiusResult
from qnhe.plot.checks import require_value


def stability(result: RadiusResult | AbscissaResult) -> Figure:
    """Draw σ_min along the imaginary axis for a radius, or the points tried for an abscissa.

    A real operator is symmetric about the real axis, so only Im z ≥ 0 was measured.
    """
    require_value(result)
    assert result.chart is not None
    assert result.error is not None
    x, y, low, high = np.transpose(list(result.chart))
    bar = result.value - result.error, result.value + result.error
    figure, axes = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
    if isinstance(result, RadiusResult):
        on = x == 0
        middle = (low + high)[on] / 2
        axes.errorbar(y[on], middle, high[on] - middle, fmt=".", capsize=2, label="measured")
        axes.axhspan(*bar, color="C3", alpha=0.4, linewidth=0, label="least value")
        axes.set(xlabel="y", ylabel="σ_min(A − iy)", ylim=(0, None))
    else:
        inside = high <= result.epsilon
        outside = low > result.epsilon
        axes.plot(x[outside], y[outside], ".", color="C0", label="σ_min > ε")
        axes.plot(x[inside], y[inside], ".", color="C1", label="σ_min ≤ ε")
        unsure = ~(inside | outside)
        axes.plot(x[unsure], y[unsure], ".", color="0.6", label="undecided")
        axes.axvspan(*bar, color="C3", alpha=0.4, linewidth=0, label="abscissa")
        axes.set(xlabel="Re z", ylabel="Im z")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
