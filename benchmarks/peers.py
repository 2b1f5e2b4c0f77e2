"""qnhe against PennyLane, plain Qiskit with Aer, pyqsp, and SciPy."""

from __future__ import annotations

import importlib.util
import json
import tempfile
from pathlib import Path

import numpy as np

import qnhe
from benchmarks.harness import Row, in_new_process, timed
from qnhe.polynomials import phases as phase_solver
from qnhe.polynomials.chebyshev import sinusoid

TITLE = "Speed against peers"

_NAMES = {
    "pennylane": "PennyLane Lightning",
    "qiskit": "plain Qiskit with Aer",
    "unfolded": "the same circuit, transpiled and run plainly on Aer",
    "scipy": "SciPy, with no circuit",
}
_AGREEMENT = 1e-5


def _sine(degree: int) -> np.ndarray:
    return 0.9 * sinusoid(0.9 * degree - 20, degree % 2, 0)[: degree + 1]


def _route(name: str, phases: np.ndarray, points: list[complex]) -> tuple[np.ndarray, float]:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(file := Path(folder, "given.npz"), phases=phases, points=points)
        chances, seconds = json.loads(in_new_process("-m", "benchmarks._qsvt", name, str(file))[0])
    return np.array(chances), seconds


def _compare(
    work: str, points: list[complex], peers: dict[str, int | None], timed_points: int
) -> list[Row]:
    phases = qnhe.phase_factors(_sine(1001)).phases
    ours, seconds = _route("folded", phases, points)
    rows = [Row(f"{work}: qnhe", f"{seconds:.3f} s")]
    for name, target in peers.items():
        goal = "" if target is None else f"{target} ×"
        if name == "pennylane" and importlib.util.find_spec(name) is None:
            rows.append(Row(_NAMES[name], "not run: install the `peers` extra", goal))
            continue
        some = points if name == "scipy" else points[:timed_points]
        theirs, spent = _route(name, phases, some)
        spent *= len(points) / len(some)
        difference = abs(theirs - ours[: len(some)]).max()
        scaled = f" (scaled up from {len(some)} shifts)" * (len(some) < len(points))
        ratio = f"{spent / seconds:,.{2 * (spent < 10 * seconds)}f} × qnhe's time"
        measured = f"{float(f'{spent:.3g}'):g} s{scaled}, {ratio}"
        met = difference < _AGREEMENT and spent / seconds >= (target or 0)
        rows.append(Row(_NAMES[name], f"{measured}; agrees to {difference:.0e}", goal, met))
    return rows


def _phase_factors() -> Row:
    for solver in ("pyqsp", "nlft"):  # Import both before the clock starts.
        qnhe.phase_factors([0, 0.3, 0, 0.2], solver=solver)
    phase_solver._solve.cache_clear()
    ours, seconds = timed(lambda: qnhe.phase_factors(_sine(350)))
    theirs, spent = timed(lambda: qnhe.phase_factors(_sine(350), solver="pyqsp"))
    measured = (
        f"{seconds:.3f} s against {spent:.2f} s, {spent / seconds:.0f} ×; "
        f"residuals {ours.residual:.0e} and {theirs.residual:.0e}"
    )
    work = f"Phase factors at degree {ours.degree}, against pyqsp alone"
    return Row(work, measured, "30 ×", spent / seconds >= 30)


def measure() -> list[Row]:
    """Each route runs in a new process, so every cache is cold."""
    shifts = (1.5 * np.exp(2j * np.pi * np.arange(100) / 100) + 0.3).tolist()
    single = {"pennylane": 50, "qiskit": 200, "unfolded": 50, "scipy": None}
    return [
        *_compare("Degree-1001 QSVT of the 4-qubit Ising chain", [0j], single, 1),
        *_compare("The same at 100 shifts", shifts, {"pennylane": 500, "scipy": None}, 2),
        _phase_factors(),
    ]
