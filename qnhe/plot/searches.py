"""The course of an eigenvalue search."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch

from qnhe.algorithms.search.objectives import NearLine, NearPoint, NearUnitCircle
from qnhe.estimation.result import with_error
from qnhe.plot.checks import require_value

if TYPE_CHECKING:
    from qnhe.algorithms.search.results import Chart, SearchResult

_CLEARED: dict[str, Any] = {"facecolor": "#d6e6f4", "edgecolor": "#7fa9cf", "linewidth": 0.3}
_KEPT: dict[str, Any] = {"facecolor": "none", "edgecolor": "#e08a2c", "linewidth": 0.5}
_REFERENCE: dict[str, Any] = {
    "color": "0.25",
    "linestyle": "--",
    "linewidth": 1,
    "label": "reference",
}


def search(result: SearchResult) -> Figure:
    """Draw the disks that tests cleared, those they kept, and the answer, whole and close up."""
    require_value(result)
    chart = result.chart
    assert chart is not None
    panels = 2 if chart.answer else 1
    figure, row = plt.subplots(
        1, panels, figsize=(4.6 * panels + 0.4, 5.2), layout="constrained", squeeze=False
    )
    whole = row[0, 0]
    half = max(chart.region.half.real, chart.region.half.imag, 10 * (result.precision or 0))
    _draw(whole, chart, chart.region.centre, 1.1 * half)
    whole.set_title(
        f"{result.tests:,} {'points' if result.form == 'evolution' else 'threshold tests'}"
    )
    if chart.answer:
        first = chart.answer[0]
        _draw(row[0, 1], chart, first.centre, 6 * (first.radius or half / 10))
        row[0, 1].set_title(f"Enclosed: {with_error(first.centre, first.radius)}")
    handles = [Patch(label="cleared", **_CLEARED), Patch(label="kept", **_KEPT)]
    figure.legend(
        handles=[*handles, *whole.get_legend_handles_labels()[0]],
        loc="outside lower center",
        ncols=4,
        frameon=False,
    )
    return figure


def _draw(axes: Axes, chart: Chart, middle: complex, half: float) -> None:
    # Wide disks that were kept say little, and would hide the rest.
    for chosen, style in ((~chart.kept, _CLEARED), (chart.kept & (chart.radii < half / 5), _KEPT)):
        order = np.flatnonzero(chosen)[np.argsort(-chart.radii[chosen])]
        centres, sizes = chart.centres[order], 2 * chart.radii[order]
        offsets = np.column_stack([centres.real, centres.imag])
        axes.add_collection(
            EllipseCollection(
                sizes,
                sizes,
                0,
                units="xy",
                offsets=offsets,
                offset_transform=axes.transData,
                **style,
            )
        )
    match chart.objective:
        case NearPoint(point):
            axes.plot(point.real, point.imag, marker="x", **_REFERENCE)
        case NearLine(point, direction):
            ends = point + (abs(point - middle) + 2 * half) * direction * np.array([-1, 1])
            axes.plot(ends.real, ends.imag, **_REFERENCE)
        case NearUnitCircle():
            circle = np.exp(2j * np.pi * np.linspace(0, 1, 2000))
            axes.plot(circle.real, circle.imag, **_REFERENCE)
    for k, disk in enumerate(chart.answer):
        place = disk.centre.real, disk.centre.imag
        axes.add_patch(Circle(place, disk.radius, fill=False, color="C3", linewidth=1.2))
        axes.plot(*place, "o", color="C3", markersize=4, label=None if k else "answer")
    axes.set(
        xlim=(middle.real - half, middle.real + half),
        ylim=(middle.imag - half, middle.imag + half),
        xlabel="Re z",
        ylabel="Im z",
        aspect="equal",
    )
    axes.locator_params(nbins=5)
