"""Answers against a parameter."""

from __future__ import annotations

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from qnhe.plot.checks import require_value

if TYPE_CHECKING:
    from qnhe.algorithms.families.scanning import ScanResult
    from qnhe.algorithms.families.threshold import ThresholdResult


def scan(result: ScanResult) -> Figure:
    """Draw each value of a scan with its bar, and any imaginary parts in a second panel."""
    require_value(result)
    rows = [row for row in result.rows if row["re"] is not None]
    name = str(result.solver).replace("_", " ")
    labels = {"re": name}
    if any(row["im"] for row in rows):
        labels = {"re": f"Re {name}", "im": f"Im {name}"}
    size = 6.4, 1.4 + 2.2 * len(labels)
    figure, panels = plt.subplots(
        len(labels), sharex=True, squeeze=False, figsize=size, layout="constrained"
    )
    parameters = [row["parameter"] for row in rows]
    verdicts = any(isinstance(value, bool) for value in result.value)
    bars = None if verdicts else [row["error"] or 0.0 for row in rows]
    for axes, (part, label) in zip(panels.flat, labels.items(), strict=True):
        axes.errorbar(parameters, [row[part] for row in rows], bars, fmt=".", capsize=2)
        axes.set(ylabel=label)
        if verdicts:
            axes.set_yticks([0, 1], ["false", "true"])
    panels[-1, 0].set(xlabel="parameter")
    return figure


def threshold(result: ThresholdResult) -> Figure:
    """Draw the bounds on |Im λ| at each parameter that was tried, and the threshold's bar."""
    require_value(result)
    assert result.chart is not None
    parameters, low, high = np.reshape(list(result.chart), (-1, 3)).T
    figure, axes = plt.subplots(figsize=(6.4, 4), layout="constrained")
    found = low > 0
    middle = (low + high)[found] / 2
    axes.errorbar(
        parameters[found], middle, high[found] - middle, fmt=".", color="C1", label="an eigenvalue"
    )
    axes.plot(parameters[~found], high[~found], "v", color="C0", label="none above this")
    if result.value is not None:
        bar = result.value - result.error, result.value + result.error
        axes.axvspan(*bar, color="C3", alpha=0.4, linewidth=0, label="threshold")
    axes.set(xlabel="parameter", ylabel="|Im λ|", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure
