"""Pseudospectra as contours on a log scale."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from scipy.interpolate import RectBivariateSpline

import qnhe
from qnhe.errors import InputError
from qnhe.plot.checks import require_value

if TYPE_CHECKING:
    from qnhe.algorithms.pseudospectra.grid import PseudospectrumResult

# The classical contours of a small operator are cheap enough to draw on a finer grid.
_SMALL = 40
_FINE_GRID = 101
_WIDE_RANGE = 1000
_LABEL = r"$\sigma_{\min}$"


def pseudospectrum(result: PseudospectrumResult, *, compare: bool = False) -> Figure:
    """Draw the contours of σ_min, with ``compare`` beside the classical ones and eigenvalues."""
    require_value(result)
    if compare and result.operator is None:
        raise InputError("The classical contours need the operator's entries, not its encoding.")
    if 1 in result.value.shape:
        return _line(result, compare)
    figure, panels = plt.subplots(
        1, 1 + compare, figsize=(5.6 + 4.4 * compare, 4.4), squeeze=False, layout="compressed"
    )
    shading = draw_contours(panels[0, 0], result, result.value)
    if compare:
        assert result.re is not None
        assert result.im is not None
        eigenvalues = np.linalg.eigvals(qnhe.reference.matrix(result.operator))
        fine = _FINE_GRID * (len(eigenvalues) <= _SMALL)
        re, im = (np.linspace(xs[0], xs[-1], max(len(xs), fine)) for xs in (result.re, result.im))
        exact = qnhe.reference.pseudospectrum(result.operator, re=re, im=im)
        draw_contours(panels[0, 1], result, exact)
        panels[0, 1].plot(eigenvalues.real, eigenvalues.imag, "r.", scalex=False, scaley=False)
        panels[0, 1].set_title("Classical,\nwith the eigenvalues")
    add_scale(figure, shading, list(panels.flat))
    return figure


def _line(result: Any, compare: bool) -> Figure:
    """σ_min along a line of points, with its bounds."""
    figure, axes = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
    along_re = len(result.im) == 1
    places = result.re if along_re else result.im
    values = result.value.ravel()
    errors = result.errors.ravel()
    floor = _floor(result)
    axes.fill_between(places, np.maximum(values - errors, floor), values + errors, alpha=0.3)
    axes.plot(places, np.maximum(values, floor), ".-", label=f"from circuits on {result.backend}")
    if compare:
        exact = qnhe.reference.pseudospectrum(result.operator, re=result.re, im=result.im)
        axes.plot(places, np.maximum(exact.ravel(), floor), "r--", label="classical")
    for level in result.levels:
        axes.axhline(level, color="k", linewidth=0.6)
    fixed = f"Im z = {result.im[0]:g}" if along_re else f"Re z = {result.re[0]:g}"
    axes.set(xlabel="Re z" if along_re else "Im z", ylabel=_LABEL, yscale="log", title=fixed)
    axes.legend()
    return figure


def _floor(result: Any) -> float:
    """The value below which the map tells nothing apart."""
    lowest = np.argmin(result.value)
    finest = result.precision if result.errors is None else result.errors.flat[lowest]
    # Well above its own error, the lowest value is itself the end of the scale.
    return float(
        min([result.precision, max(4 * finest, result.value.min() / 2), *result.levels]) / 2
    )


def draw_contours(axes: Axes, result: Any, values: np.ndarray) -> Any:
    """Draw ``values`` over the result's rectangle and at its levels, and return the shading."""
    floor = _floor(result)
    levels = np.array(result.levels) if result.levels else _round_levels(floor, result.value.max())
    edges = [min(floor, levels[0] / 2), *levels, max(result.value.max(), levels[-1]) * 1.5]
    re = np.linspace(result.re[0], result.re[-1], values.shape[1])
    im = np.linspace(result.im[0], result.im[-1], values.shape[0])
    shown = np.clip(values, edges[0] * 1.001, edges[-1])
    if edges[-1] > _WIDE_RANGE * edges[0]:  # Contours are placed by interpolating logarithms.
        re, im, shown = _finer(re, im, shown)
    shading = axes.contourf(re, im, shown, levels=edges, norm=LogNorm())
    axes.contour(re, im, shown, levels=levels, colors="k", linewidths=0.6)
    title = f"From circuits on {result.backend},\nto ± {result.precision:.2g} or better"
    axes.set(xlabel="Re z", ylabel="Im z", title=title)
    if 0.2 < np.ptp(result.re) / np.ptp(result.im) < 5:
        axes.set_aspect("equal")
    return shading


def _finer(
    re: np.ndarray, im: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The map on a grid a few times finer, filled in linearly in the logarithm."""
    steps = max(1, _FINE_GRID * 3 // max(values.shape))
    xs, ys = (np.linspace(old[0], old[-1], (len(old) - 1) * steps + 1) for old in (re, im))
    spline = RectBivariateSpline(im, re, np.log(values), kx=1, ky=1)
    return xs, ys, np.exp(spline(ys, xs))


def add_scale(figure: Figure, shading: Any, beside: list[Axes]) -> None:
    """Add the colour scale, with a tick at each contour."""
    scale = figure.colorbar(
        shading, ax=beside, ticks=shading.levels[1:-1], format="%g", shrink=0.85
    )
    scale.set_label(_LABEL)
    scale.ax.yaxis.set_minor_locator(NullLocator())


def _round_levels(floor: float, top: float) -> np.ndarray:
    """Powers of ten from ``floor`` up to ``top``, and in a narrow range 2 and 5 times those."""
    decades = np.arange(np.floor(np.log10(floor)), np.log10(max(top, floor)) + 2)
    levels = np.outer(10**decades, [1] if top > 2 * _WIDE_RANGE * floor else [1, 2, 5]).ravel()
    levels = levels[levels >= 1.999 * floor]
    return levels[: max(1, int(np.sum(levels < top)))]
