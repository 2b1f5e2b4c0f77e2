"""Costs against size or precision."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from qnhe import limits

if TYPE_CHECKING:
    from qnhe.solvers.studies import Study

_AXES = ("size", "precision", "encoding", "target")
_LABELS = {
    "alpha_step_gates": "α × two-qubit gates of a QSVT step",
    "alpha_step_t_gates": "α × T gates of a QSVT step",
    "total_t_gates": "T gates over all shots",
    "total_two_qubit_gates": "two-qubit gates over all shots",
}
_MOST_TICKS = 8
_MARKERS = "oxs+^dv"


def study(result: Study, x: str | None = None, y: str | None = None) -> Figure:
    """Draw column ``y`` against ``x``: lines on logarithmic axes, or bars if ``x`` holds names.

    By default ``x`` is the first axis that was swept. ``y`` is the two-qubit gates of a whole run
    if precisions were given, shaded up to the worst case, and otherwise α times those of a step.
    """
    columns = tuple(result.columns)
    swept = [name for name in _AXES if len({row.get(name) for row in result.rows}) > 1]
    x = limits.one_of("column", x or (*swept, "encoding")[0], columns)
    usual = "total_two_qubit_gates" if "total_two_qubit_gates" in columns else "alpha_step_gates"
    y = limits.one_of("column", y or usual, columns)
    series: dict[str, list[Any]] = defaultdict(list)
    for row in result.rows:
        if row[x] is not None and row[y] is not None:
            series[", ".join(_named(name, row[name]) for name in swept if name != x)].append(row)

    figure, axes = plt.subplots(figsize=(6.8, 4.2), layout="constrained")
    places = list(dict.fromkeys(row[x] for rows in series.values() for row in rows))
    as_bars = any(isinstance(place, str) for place in places)
    for k, (label, rows) in enumerate(series.items()):
        if as_bars:
            width = 0.8 / len(series)
            centres = [places.index(row[x]) - 0.4 + (k + 0.5) * width for row in rows]
            axes.bar(centres, [float(row[y]) for row in rows], width, label=label)
            continue
        rows.sort(key=lambda row: row[x])
        xs, ys = ([float(row[name]) for row in rows] for name in (x, y))
        marker = _MARKERS[k % len(_MARKERS)]
        (line,) = axes.plot(xs, ys, marker=marker, fillstyle="none", label=label)
        if f"most_{y}" in columns:
            worst = [float(row[f"most_{y}"]) for row in rows]
            axes.fill_between(xs, ys, worst, color=line.get_color(), alpha=0.15, linewidth=0)
    if as_bars:
        axes.set_xticks(range(len(places)), places)
    else:
        axes.set_xscale("log")
        if len(places) <= _MOST_TICKS:
            axes.set_xticks([float(place) for place in places], list(map(_number, places)))
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.xaxis.set_inverted(x == "precision")
    if not as_bars and all(row[y] > 0 for rows in series.values() for row in rows):
        axes.set_yscale("log")
    axes.set(xlabel=x.replace("_", " "), ylabel=_LABELS.get(y, y.replace("_", " ")))
    if any(series):
        axes.legend(fontsize="small")
    return figure


def _named(axis: str, value: Any) -> str:
    return value if isinstance(value, str) else f"{axis} {_number(value)}"


def _number(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) and value < 10**6 else f"{value:.3g}"
