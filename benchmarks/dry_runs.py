"""Dry runs: how they scale, how close their typical plan comes, and physical costs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

import qnhe
from benchmarks.harness import Row, command

TITLE = "Dry runs"

_CHAIN = "ising:qubits=50"
_PRECISIONS = (1e-4, 1e-7, 1e-10)
_CONDITIONS = (10.0, 1e3, 1e5)
_SEEDS = range(100, 105)


def measure() -> list[Row]:
    """Every row of the table."""
    return [*_scaling(), *_typical(), _physical()]


def _exponent(causes: list[float], degrees: list[int]) -> float:
    return float(np.polyfit(np.log(causes), np.log(np.array(degrees, dtype=float)), 1)[0])


def _scaling() -> Iterator[Row]:
    for solver in (qnhe.eigenvalue, qnhe.sigma_min):
        plans = [solver(_CHAIN, precision=p, overlap=0.1, dry_run=True).plan for p in _PRECISIONS]
        degrees = [plan.typical.max_degree for plan in plans]
        exponent = _exponent([1 / p for p in _PRECISIONS], degrees)
        yield Row(
            f"Exponent of the degree in 1/precision, 1e-4 to 1e-10, `{solver.__name__}`, 50 qubits",
            f"{exponent:.2f}, up to degree {degrees[-1]:.1e}",
            "0.95 to 1.05",
            abs(exponent - 1) <= 0.05,
        )
    search = partial(qnhe.eigenvalue, _CHAIN, precision=1e-4, overlap=0.1, dry_run=True)
    degrees = [search(condition=each).plan.typical.max_degree for each in _CONDITIONS]
    exponent = _exponent(list(_CONDITIONS), degrees)
    work = "Exponent of the degree in `condition`, 10 to 1e5, `eigenvalue`, 50 qubits"
    yield Row(work, f"{exponent:.2f}", "0.95 to 1.05", abs(exponent - 1) <= 0.05)


def _matrix(size: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).normal(size=(size, size, 2)) @ [1, 1j] / np.sqrt(2 * size)


def _hermitian(size: int, seed: int) -> np.ndarray:
    return _matrix(size, seed) + _matrix(size, seed).conj().T


def _definite(size: int, seed: int) -> np.ndarray:
    return np.eye(size) + _matrix(size, seed + 50) @ _matrix(size, seed + 50).conj().T / 2


# Each takes a seed, which draws the operator.
_PROBLEMS = {
    "`sigma_min`, 8 × 8": lambda s: partial(qnhe.sigma_min, _matrix(8, s), precision=0.01),
    "`pseudospectrum`, 4 × 4": lambda s: partial(
        qnhe.pseudospectrum, _matrix(4, s), grid=5, precision=0.05
    ),
    "any `eigenvalue`, 4 × 4": lambda s: partial(qnhe.eigenvalue, _matrix(4, s), precision=0.01),
    "the rightmost, 4 × 4": lambda s: partial(
        qnhe.eigenvalue, _matrix(4, s), rightmost=True, precision=0.01
    ),
    "all of them, 4 × 4": lambda s: partial(
        qnhe.eigenvalue, _matrix(4, s), all=True, precision=0.01
    ),
    "a point `gap`, 4 × 4": lambda s: partial(qnhe.gap, _matrix(4, s), point=0, precision=0.01),
    "`eigenvector`, 2 × 2": lambda s: partial(qnhe.eigenvector, _matrix(2, s), rightmost=True),
    "`ground_energy`, two levels of 4 × 4": lambda s: partial(
        qnhe.ground_energy, _hermitian(4, s), levels=2, precision=0.01
    ),
    "`generalized_eigenvalues`, definite 3 × 3": lambda s: partial(
        qnhe.generalized_eigenvalues, _hermitian(3, s), _definite(3, s), precision=0.01
    ),
    "`polynomial_eigenvalues`, quadratic 2 × 2": lambda s: partial(
        qnhe.polynomial_eigenvalues, _matrix(2, s), _matrix(2, s + 50), np.eye(2), precision=0.01
    ),
}


def _typical() -> Iterator[Row]:
    for name, problem in _PROBLEMS.items():
        ratios = []
        for seed in _SEEDS:
            solve = partial(problem(seed), seed=0)
            ratios.append(solve().cost.queries / solve(dry_run=True).plan.typical.queries)
        median = float(np.median(ratios))
        close = sum(1 / 3 <= ratio <= 3 for ratio in ratios)
        yield Row(
            f"Real over typical queries, five random operators: {name}",
            f"median {median:.2f}, from {min(ratios):.2f} to {max(ratios):.2f}; "
            f"{close} within a factor 3",
            "the median within a factor 3",
            1 / 3 <= median <= 3,
        )


def _physical() -> Row:
    words = "eig ising:qubits=100 --overlap 0.1 --precision 0.01 --optimize t --dry-run"
    result, seconds, _ = command(*words.split())
    typical = result["plan"]["typical"]
    machine = typical["physical"]
    return Row(
        f"`qnhe {words}`",
        f"{machine['logical_qubits']} logical qubits, {typical['total_t_gates']:.1e} T gates, "
        f"{machine['physical_qubits']:,} physical qubits and {machine['seconds'] / 86_400:.0f} "
        f"days; counted in {seconds:.0f} s",
        "30 s",
        seconds < 30,
    )
