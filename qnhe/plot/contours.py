"""Pseudospectra as contours on a log scale."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

import qnhe
from qnhe.errors import InputError
from qnhe.plot.checks import require_value

if TYPE_CHECKING:
    from qnhe.algorithms.pseudospectra.grid import PseudospectrumResult

# The classical contours of a small operator are cheap enough to draw on a finer grid.
_SMALL = 40
_FINE_GRID = 101


def pseudospectrum(result: PseudospectrumResult, *, compare: bool = False) -> Figure:
    """Draw the contours of σ_min, with ``compare`` beside the classical ones and eigenvalues."""
    require_value(result)
    if compare and result.operator is None:
        raise InputError("The classical contours need the operator's entries, not its encoding.")
    figure, panels = plt.subplots(
        1, 1 + compare, figsize=(5.6 + 4.4 * compare, 4.4), squeeze=False, layout="compressed"
    )
    shading = draw_contours(panels[0, 0], result, result.value)
    if compare:
        assert result.re is not None
        assert result.im is not None
        eigenvalues = np.linalg.eigvals(qnhe.reference.matrix(result.operator))
        side = max(len(result.re), _FINE_GRID * (len(eigenvalues) <= _SMALL))
        re, im = (np.linspace(axis[0], axis[-1], side) for axis in (result.re, result.im))
        exact = qnhe.reference.pseudospectrum(result.operator, re=re, im=im)
        draw_contours(panels[0, 1], result, exact)
        panels[0, 1].plot(eigenvalues.real, eigenvalues.imag, "r.", scalex=False, scaley=False)
        panels[0, 1].set_title("Classical, with the eigenvalues")
    add_scale(figure, shading, list(panels.flat))
    return figure


def draw_contours(axes: Axes, result: Any, values: np.ndarray) -> Any:
    """Draw ``values`` over the result's rectangle and at its levels, and return the shading."""
    floor = min([result.precision, *result.levels]) / 2
    levels = np.array(result.levels) if result.levels else _round_levels(floor, result.value.max())
    edges = [min(floor, levels[0] / 2), *levels, max(result.value.max(), levels[-1]) * 1.5]
    shown = np.clip(values, edges[0] * 1.001, edges[-1])
    re, im = (np.linspace(axis[0], axis[-1], len(values)) for axis in (result.re, result.im))
    shading = axes.contourf(re, im, shown, levels=edges, norm=LogNorm())
    axes.contour(re, im, shown, levels=levels, colors="k", linewidths=0.6)
    title = f"From circuits on {result.backend}, ± {result.precision:.2g}"
    axes.set(xlabel="Re z", ylabel="Im z", title=title)
    if 0.2 < np.ptp(result.re) / np.ptp(result.im) < 5:
        axes.set_aspect("equal")
    return shading


def add_scale(figure: Figure, shading: Any, beside: list[Axes]) -> None:
    """Add the colour scale, with a tick at each contour."""
    scale = figure.colorbar(
        shading, ax=beside, ticks=shading.levels[1:-1], format="%g", shrink=0.85
    )
    scale.set_label(r"$\sigma_{\min}$")
    scale.ax.yaxis.set_minor_locator(NullLocator())


def _round_levels(floor: float, top: float) -> np.ndarray:
    """Levels of the form 1, 2 or 5 times a power of ten, from the precision up to ``top``."""
    decades = np.arange(np.floor(np.log10(floor)), np.log10(max(top, floor)) + 2)
    levels = np.outer(10**decades, [1, 2, 5]).ravel()
    levels = levels[levels >= 1.999 * floor]
    return levels[: max(1, int(np.sum(levels < top)))]
