"""The histogram behind the eigenvalues of a pencil or matrix polynomial."""

from __future__ import annotations

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qnhe.algorithms.pencils.result import Histogram
from qnhe.algorithms.search.results import SearchResult
from qnhe.arrays import ComplexArray
from qnhe.plot.checks import require_value
from qnhe.plot.searches import search

if TYPE_CHECKING:
    from qnhe.algorithms.pencils.result import PencilResult

_VISIBLE = 0.01


def histogram(result: PencilResult) -> Figure:
    """Draw the probability of each bin, with the eigenvalues that were estimated from them.

    The search method has no bins, so its picture is the plane with the disks that it cleared.
    """
    require_value(result)
    values = np.atleast_1d(result.value)
    if result.chart is not None:
        shown = tuple(disk for disk in result.chart.answer if disk.centre in values)
        record = {name: getattr(result, name) for name in ("confidence", "backend", "seed", "cost")}
        chart = result.chart._replace(answer=shown)
        return search(SearchResult(**record, tests=result.cost.circuits, chart=chart))
    figure, axes = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
    if (bins := result.histogram) is None:
        axes.text(0.5, 0.5, "No finite eigenvalue", ha="center", transform=axes.transAxes)
        return figure
    if bins.eigenvalues.real.any() and bins.eigenvalues.imag.any():
        _plane(figure, axes, bins, values)
    else:
        _line(axes, bins, values)
    axes.set_title(
        f"First histogram of {result.method}; final error ± {result.error:.2g}",
        fontsize="medium",
    )
    axes.locator_params(nbins=6)
    axes.legend()
    return figure


def _line(axes: Axes, bins: Histogram, values: ComplexArray) -> None:
    imaginary = bins.eigenvalues.imag.any()
    part = np.imag if imaginary else np.real
    # The phases φ and −φ of the walk stand for the same eigenvalue.
    places, groups = np.unique(part(bins.eigenvalues), return_inverse=True)
    heights, found = np.bincount(groups, bins.probabilities), part(values)
    gaps = np.diff(places)
    widths = np.minimum([gaps[0], *gaps], [*gaps, gaps[-1]])
    axes.bar(places, heights, 0.9 * widths, color="#7fa9cf", label="bins")
    span = axes.get_xaxis_transform()
    axes.vlines(found, 0, 1, transform=span, color="C3", linewidth=1, label="estimates")
    seen = np.concatenate([places[heights > _VISIBLE * heights.max()], found])
    margin = max(0.08 * np.ptp(seen), float(np.median(gaps)))
    limits = seen.min() - margin, seen.max() + margin
    axes.set(xlabel="Im λ" if imaginary else "λ", ylabel="probability", xlim=limits)


def _plane(figure: Figure, axes: Axes, bins: Histogram, values: ComplexArray) -> None:
    side = round(len(bins.eigenvalues) ** 0.5)
    places, heights = (part.reshape(side, side) for part in bins)
    mesh = axes.pcolormesh(places.real, places.imag, heights, cmap="Blues")
    figure.colorbar(mesh, label="probability")
    axes.plot(values.real, values.imag, "+", color="C3", markersize=10, label="estimates")
    axes.set(xlabel="Re λ", ylabel="Im λ", aspect="equal")
