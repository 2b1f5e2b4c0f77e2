"""σ_min over a rectangle of the complex plane."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from qnhe.algorithms.pseudospectra import contours
from qnhe.algorithms.pseudospectra.estimate import Estimate, Search, lowest_values
from qnhe.algorithms.pseudospectra.point import probe_at
from qnhe.algorithms.pseudospectra.start import mixed_start
from qnhe.arrays import ComplexArray, RealArray
from qnhe.circuits.encodings import operands
from qnhe.circuits.encodings.operands import Operand
from qnhe.circuits.encodings.shift import Shifts
from qnhe.errors import InputError
from qnhe.estimation.result import NOT_IN_JSON, Result
from qnhe.estimation.run import Run
from qnhe.execution.forecast import Forecast
from qnhe.operators.properties import is_real
from qnhe.operators.types import Interval, SquareOperator
from qnhe.text import complex_text

_MARGIN = 0.25
_SAMPLED_POINTS = 8

SearchAt = Callable[[Run, complex, float, float], Search]
"""The search at a point, for a precision and a risk. It must be picklable."""


@dataclass(frozen=True, kw_only=True, eq=False)
class PseudospectrumResult(Result):
    """``value`` is an array of σ_min, with rows over ``im`` and columns over ``re``.

    The bounds at all points hold together at ``confidence``.

    Attributes:
        re: The real parts of the grid.
        im: Its imaginary parts.
        errors: The bound at each point. ``error`` is the largest.
        levels: The contours that were asked for. Far from them the errors exceed the precision,
            but every point is on its right side of each level.
        precision: The precision that was asked for.
        operator: The operator, which ``qnhe.plot.pseudospectrum`` needs for a comparison.
    """

    re: RealArray | None = None
    im: RealArray | None = None
    errors: RealArray | None = field(default=None, repr=False)
    levels: tuple[float, ...] = ()
    precision: float | None = None
    operator: SquareOperator | None = field(default=None, repr=False, metadata=NOT_IN_JSON)

    def _answer(self) -> list[tuple[str, str]]:
        assert self.re is not None
        assert self.im is not None
        row, column = np.unravel_index(np.argmin(self.value), self.value.shape)
        lowest = complex_text(complex(self.re[column], self.im[row]), ".3g")
        error = f"± {self.error:.2g}"
        if self.levels:
            error = f"± {self.precision:.2g} at the contours and {error} away from them"
        sides = (f"{axis[0]:.4g} to {axis[-1]:.4g}" for axis in (self.re, self.im))
        return [
            (
                "grid",
                "{} × {} points, Re z from {}, Im z from {}".format(*self.value.shape, *sides),
            ),
            ("σ_min", f"{self.value.min():.3g} (at {lowest}) to {self.value.max():.3g}, {error}"),
        ]


def map_pseudospectrum(
    run: Run,
    *,
    operator: Operand,
    re: Interval | None,
    im: Interval | None,
    grid: int,
    precision: float | None,
    levels: Sequence[float],
    form: str,
) -> PseudospectrumResult:
    """The algorithm behind :func:`qnhe.pseudospectrum`."""
    shifts = None if form == "synthesized" else run.encode_shifts(operator)
    entries = operands.entries(operator)
    if re is None or im is None:
        default = _region(entries, shifts, max(levels, default=0.0))
        re, im = re or default[0], im or default[1]
    search_at = functools.partial(_search_at, operator, shifts, form)
    return map_singular_values(run, search_at, re, im, grid, precision, levels, entries)


def map_singular_values(
    run: Run,
    search_at: SearchAt,
    re: Interval,
    im: Interval,
    grid: int,
    precision: float | None = None,
    levels: Sequence[float] = (),
    operator: SquareOperator | None = None,
) -> PseudospectrumResult:
    """Map any family of searches. With ``levels``, its σ_min must be 1-Lipschitz in z."""
    if not math.isfinite(math.hypot(re[1] - re[0], im[1] - im[0])):
        raise InputError("The rectangle's size is beyond floating point. Rescale it.")
    xs, ys = np.linspace(*re, grid), np.linspace(*im, grid)
    # A real operator has the same singular values at z and at its conjugate.
    mirrored = operator is not None and is_real(operator, 0) and im[0] == -im[1]
    rows = np.maximum(np.arange(grid), np.arange(grid)[::-1]) if mirrored else np.arange(grid)
    points = np.add.outer(1j * ys[rows.min() :], xs)
    goal = precision or min([max(np.ptp(xs), np.ptp(ys)) / 100, *(v / 4 for v in levels)])
    risk = run.risk / points.size / (contours.LOOKS if levels else 1)
    for corner in points[[0, -1]][:, [0, -1]].flat:
        search_at(run, corner, goal, risk).require_reachable()
    run.forecast(lambda: _forecast(run, search_at, points, goal, risk, bool(levels)))

    def measure(requests: Sequence[tuple[complex, float]]) -> list[Estimate]:
        return run.map(functools.partial(_measure, search_at, risk), requests, "Points")

    if levels:
        values, errors = contours.refine(points, levels, goal, measure)
    else:
        estimates = measure([(z, goal) for z in points.flat])
        values = np.reshape([each.value for each in estimates], points.shape)
        errors = np.reshape([each.error for each in estimates], points.shape)
    return run.result(
        PseudospectrumResult,
        value=values[rows - rows.min()],
        error=float(errors.max()),
        re=xs,
        im=ys,
        errors=errors[rows - rows.min()],
        levels=tuple(levels),
        precision=float(goal),
        operator=operator,
    )


def _search_at(
    operator: Operand,
    shifts: Shifts | None,
    form: str,
    run: Run,
    z: complex,
    precision: float,
    risk: float,
) -> Search:
    probe = probe_at(run, operator, shifts, form, complex(z))
    start, noisy = mixed_start(operator.dimension), run.backend.capabilities.noisy
    return Search(probe, start, precision, risk, noisy, prefer_filter=True)


def _measure(
    search_at: SearchAt, risk: float, run: Run, request: tuple[complex, float]
) -> Estimate:
    return lowest_values(run, search_at(run, *request, risk))[0][0]


def _forecast(
    run: Run, search_at: SearchAt, points: ComplexArray, precision: float, risk: float, sparse: bool
) -> Forecast:
    """Cost a few points, each standing for those about as far from the middle as itself."""
    ordered = points.ravel()[np.argsort(abs(points - points.mean()), axis=None)]
    groups = np.array_split(ordered, min(_SAMPLED_POINTS, len(ordered)))
    searches = [(search_at(run, g[len(g) // 2], precision, risk), len(g)) for g in groups]
    full = [task for search, copies in searches for task in search.tasks(copies)]
    return Forecast(searches[0][0].tasks(), full) if sparse else Forecast(full)


def _region(
    operator: SquareOperator | None, shifts: Shifts | None, level: float
) -> tuple[Interval, Interval]:
    """A rectangle around the numerical range, which holds every eigenvalue."""
    low, high = np.full(2, -np.inf), np.full(2, np.inf)
    if operator is not None:
        low, high = np.transpose(operator.bounding_box())
    if shifts is not None:
        centre = np.array([shifts.centre.real, shifts.centre.imag])
        low = np.maximum(low, centre - shifts.base.alpha)
        high = np.minimum(high, centre + shifts.base.alpha)
    margin = max(_MARGIN * (max(high - low) / 2 or 1.0), 1.25 * level)
    (left, bottom), (right, top) = (low - margin).tolist(), (high + margin).tolist()
    return (left, right), (bottom, top)
