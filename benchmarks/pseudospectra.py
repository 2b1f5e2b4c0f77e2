"""Times and query counts of σ_min and of maps."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np

import qnhe
from benchmarks.harness import Row, classically, command, in_new_process

TITLE = "Singular values and pseudospectra"

_CHAIN = "hatano-nelson:sites=20"


def _sigma(work: str, operator: object, at: complex, precision: float, limit: int) -> Row:
    answer, seconds, _ = command("sigma", operator, "--at", at, "--precision", precision)
    exact, classical = classically(lambda: qnhe.reference.sigma_min(operator, at=at))
    off = abs(answer["value"] - exact)
    measured = f"{seconds:.1f} s, off by {off:.0e}; {classical}"
    met = seconds < limit and off <= answer["error"] <= precision
    return Row(f"`sigma` on {work} to ±{precision}", measured, f"under {limit} s", met)


def _map() -> Row:
    answer, seconds, memory = command("pseudospectrum", _CHAIN, "--precision", 0.05)
    exact, classical = classically(
        lambda: qnhe.reference.pseudospectrum(_CHAIN, re=answer["re"], im=answer["im"])
    )
    off = abs(answer["value"] - exact).max()
    measured = f"{seconds:.0f} s, {memory:.2f} GB, off by {off:.0e}; {classical}"
    met = seconds < 300 and memory < 2 and off <= answer["error"] <= 0.05
    return Row("21 × 21 map of 20-site Hatano–Nelson to ±0.05", measured, "300 s, 2 GB", met)


def _contours() -> Row:
    levels = [0.1, 0.3]
    precision = 0.025
    words = ["pseudospectrum", _CHAIN, "--grid", 64, "--precision", precision, "--seed", 1]
    words += ["--re", -2.5, 2.5, "--im", -2.1, 2.1]
    full = command(*words)[0]["cost"]["circuits"]
    answer = command(*words, *(word for level in levels for word in ("--level", level)))[0]
    exact = qnhe.reference.pseudospectrum(_CHAIN, re=answer["re"], im=answer["im"])
    values = np.array(answer["value"])
    crossed = np.searchsorted(levels, values) != np.searchsorted(levels, exact)
    off = abs(values - exact)[crossed].max(initial=0)
    share = answer["cost"]["circuits"] / full
    return Row(
        f"Contours at 0.1 and 0.3 of that chain, 64 × 64, to ±{precision}",
        f"{share:.0%} of the full grid's {full:,} circuits; {crossed.sum()} of 4,096 points "
        f"on another side than SciPy's, by at most {off:.0e}",
        "25%, the same contours",
        share <= 0.25 and off <= precision,
    )


def _workers() -> Row:
    words = "pseudospectrum", "ising:qubits=8", "--grid", 31, "--precision", 0.1, "--seed", 1
    answer, alone, _ = command(*words)
    shared_answer, shared, _ = command(*words, "--workers", 2)
    return Row(
        "31 × 31 map of the 8-qubit Ising chain with two workers",
        f"{shared:.0f} s against {alone:.0f} s, {alone / shared:.2f} ×",
        "1.6 ×, the same result",
        alone / shared >= 1.6 and shared_answer == answer,
    )


def _exponent(work: str, operator: object) -> Row:
    precisions = np.geomspace(0.1, 0.001, 7)
    queries = [qnhe.sigma_min(operator, at=0.5, precision=p).cost.queries for p in precisions]
    slope = np.polyfit(-np.log(precisions), np.log(queries), 1)[0]
    work = f"Exponent of queries in 1/precision, 0.1 to 0.001, {work}"
    return Row(work, f"{slope:.2f}", "1.15", slope <= 1.15)


def _experiment() -> Row:
    runs = [qnhe.exceptional_point_experiment(backend="aer:forte", seed=seed) for seed in range(21)]
    worst = np.median([abs(run.value - (np.hypot(1, run.points) - 1)).max() for run in runs])
    work = "The five-point experiment on `aer:forte`: worst error, median of 21 seeds"
    gates = runs[0].cost.max_two_qubit_gates
    return Row(work, f"{worst:.1e}, with {gates} two-qubit gates", "1e-4, 4 gates", worst < 1e-4)


def measure() -> list[Row]:
    """Commands are timed in a new process, imports included."""
    with tempfile.TemporaryDirectory() as folder:
        rng = np.random.default_rng(0)
        dense = rng.normal(size=(256, 256)) + 1j * rng.normal(size=(256, 256))
        np.save(file := Path(folder, "dense.npy"), dense / np.linalg.norm(dense, 2))
        demo = in_new_process("-m", "qnhe", "demo", "--plot", str(Path(folder, "demo.png")))[1]
        start = min(in_new_process("-m", "qnhe", "--help")[1] for _ in range(5))
        return [
            Row("`qnhe --help`, best of 5", f"{start:.2f} s", "under 0.3 s", start < 0.3),
            Row("`qnhe demo`", f"{demo:.0f} s", "under 30 s", demo < 30),
            _experiment(),
            _sigma("Grcar(32) at z = 3", "grcar:size=32", 3, 0.02, 20),
            _sigma("the 6-qubit Ising chain", "ising:qubits=6", 0.5j, 0.05, 120),
            _sigma("a dense 256 × 256 matrix of norm 1", file, 0.6, 0.02, 120),
            _map(),
            _contours(),
            _workers(),
            _exponent("X − iZ", "X - 1j*Z"),
            _exponent("Grcar(12)", "grcar:size=12"),
        ]
