"""Everyday questions on well-known systems, against QuTiP, SciPy or a closed form."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import qutip

import qnhe
from benchmarks.harness import Row, timed

TITLE = "Everyday questions"

_SECONDS = 120


def _figures(error: float, miss: float, seconds: float) -> str:
    return f"± {error:.2g}, off by {miss:.2g}; {seconds:.1f} s"


def _row(work: str, solve: Callable[[], Any], truth: Any, precision: float) -> Row:
    result, seconds = timed(solve)
    miss = float(np.max(abs(np.subtract(result.value, truth))))
    measured = _figures(result.error, miss, seconds)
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


def thresholds() -> list[Row]:
    """The exceptional point of one qubit, and the Yang–Lee edge of an Ising chain."""
    ising = "ising:qubits=4,h=1.5,gamma={g}"
    lowest: dict[str, Any] = {"between": (0.1, 0.6), "re": (-np.inf, -4.5)}
    edge = qnhe.reference.pt_threshold(ising, **lowest)
    return [
        _row(
            "The threshold of X − igZ at g = 1, from 0.3 to 2",
            lambda: qnhe.pt_threshold("X - {g}j*Z", between=(0.3, 2), seed=1),
            1,
            0.01,
        ),
        _row(
            f"The Yang–Lee edge of `ising:qubits=4,h=1.5` at γ = {edge:.5f}, from 0.1 to 0.6",
            lambda: qnhe.pt_threshold(ising, seed=1, **lowest),
            edge,
            0.01,
        ),
    ]


def stability() -> list[Row]:
    """Grcar's abscissa, and the radius of a stable complex matrix, against their level sets."""
    rng = np.random.default_rng(8)
    matrix = (rng.normal(size=(8, 8)) + 1j * rng.normal(size=(8, 8))) / 4
    matrix -= (np.linalg.eigvals(matrix).real.max() + 0.3) * np.eye(8)
    grcar = np.triu(np.tri(16, k=3)) - np.eye(16, k=-1)
    return [
        _row(
            "The abscissa of Grcar(16) at ε = 0.1",
            lambda: qnhe.pseudospectral_abscissa(grcar, epsilon=0.1, seed=1),
            qnhe.reference.pseudospectral_abscissa(grcar, epsilon=0.1),
            0.01,
        ),
        _row(
            "The stability radius of a random stable complex 8 × 8 matrix, with the verdict",
            lambda: qnhe.stability_radius(matrix, seed=1),
            qnhe.reference.stability_radius(matrix),
            0.01,
        ),
    ]


def skin_effect() -> list[Row]:
    """The site densities of the leftmost eigenvalue's two eigenvectors in an SSH chain."""
    chain = "ssh:cells=6"
    sites = [np.diag(row) for row in np.eye(12)]
    lowest = qnhe.reference.eigenvalues(chain)[-1]
    rows = []
    for side in ("right", "left"):
        solve = functools.partial(qnhe.eigenvector, chain, leftmost=True, side=side, seed=1)
        result, seconds = timed(functools.partial(solve, observables=sites))
        truth = abs(qnhe.reference.eigenvector(chain, near=lowest, side=side)) ** 2
        miss = abs(result.expectations - truth).max()
        error = max(result.expectation_errors)
        half = sum(result.expectations[6:])
        measured = f"{half:.2f} on the right half; {_figures(error, miss, seconds)}"
        work = f"SSH chain of 12 sites: the densities of a {side} eigenvector"
        met = miss <= error <= 0.01 and seconds < _SECONDS
        rows.append(Row(work, measured, f"± 0.01 in {_SECONDS} s", met))
    return rows


def measure() -> list[Row]:
    """Every row of the table."""
    return [*open_systems(), *thresholds(), *stability(), *skin_effect()]
