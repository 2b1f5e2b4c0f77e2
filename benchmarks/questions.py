"""Everyday questions on well-known systems, against QuTiP, SciPy or a closed form."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import qutip

import qnhe
from benchmarks.harness import Row, timed

TITLE = "Everyday questions"

_SECONDS = 120


def _row(work: str, solve: Callable[[], Any], truth: Any, precision: float) -> Row:
    result, seconds = timed(solve)
    miss = float(np.max(abs(np.subtract(result.value, truth))))
    cost = f"{result.cost.shots:.2g} shots, {result.cost.queries:.2g} queries"
    measured = f"± {result.error:.2g}, off by {miss:.2g}; {seconds:.1f} s, {cost}"
    met = miss <= result.error <= precision and seconds < _SECONDS
    return Row(work, measured, f"± {precision:g} in {_SECONDS} s", met)


def open_systems() -> list[Row]:
    """A driven Kerr oscillator with loss, and one driven spin on the model of Forte."""
    a = qutip.destroy(10)
    number = a.dag() * a
    kerr = (-0.5 * number + 0.25 * a.dag() ** 2 * a**2 + 0.8 * (a + a.dag()), [a])
    times = np.linspace(0, 6, 20)
    vacuum = qutip.basis(10, 0)
    asked: dict[str, Any] = {"observable": number, "precision": 0.03, "seed": 1}
    spin = qnhe.Lindbladian("0.5*X", [[[0, 1], [0, 0]]])
    return [
        _row(
            "Kerr oscillator on 10 levels: the steady ⟨n⟩",
            lambda: qnhe.steady_observable(*kerr, **asked),
            qutip.expect(number, qutip.steadystate(*kerr)),
            0.03,
        ),
        _row(
            "The same: ⟨n⟩ at 20 times",
            lambda: qnhe.evolve(*kerr, times=times, start=vacuum, **asked),
            qutip.mesolve(kerr[0], vacuum, times, kerr[1], e_ops=[number]).expect[0],
            0.03,
        ),
        _row(
            "A driven spin on `aer:forte`, with its gap given: Tr(ρZ) = 1/3",
            lambda: qnhe.steady_observable(
                spin, observable="Z", gap=0.5, precision=0.1, backend="aer:forte", seed=1
            ),
            1 / 3,
            0.1,
        ),
    ]


def measure() -> list[Row]:
    """Every row of the table."""
    return [*open_systems()]
