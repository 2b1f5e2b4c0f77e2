"""The quadtree against the paper's sweep, its cost in 1/precision, and whole runs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import qnhe
from benchmarks.harness import Row, classically, timed
from qnhe.algorithms.search.conditioning import Conditioning
from qnhe.algorithms.search.goal import Goal
from qnhe.algorithms.search.objectives import NearLine
from qnhe.algorithms.search.problem import Settings, shifted_family
from qnhe.algorithms.search.sweeps import sweep_score
from qnhe.estimation.run import Run
from qnhe.estimation.thresholds.tester import FIRST_DECISION, Tester
from qnhe.operators.lindblad.lindbladian import Lindbladian
from qnhe.operators.lindblad.open_systems import damping, heisenberg_with_decay
from qnhe.reference import spectra

TITLE = "Eigenvalue search"


class IdealTester(Tester):
    """Answers from a singular value decomposition, at the least that the circuits would cost."""

    matrix: np.ndarray
    tests = queries = 0

    def decide(self, centres: Sequence[complex], threshold: float) -> list[bool]:
        shifted = self.matrix - np.multiply.outer(centres, np.eye(len(self.matrix)))
        lengths = sum(self.stopping(centre, threshold).length for centre in centres)
        self.tests += len(centres)
        self.queries += lengths * self.shots(FIRST_DECISION)
        return list(np.linalg.svd(shifted, compute_uv=False)[:, -1] < 0.75 * threshold)


def against_the_sweep(name: str, lindbladian: Lindbladian, precision: float = 0.02) -> Row:
    operator, truth = lindbladian.vectorized(), spectra.liouvillian_gap(lindbladian)
    run = Run(backend=qnhe.get_backend("aer"), seed=0)
    ideal = IdealTester(
        run, shifted_family(run, operator, Settings()), precision, readout="sampling"
    )
    ideal.matrix = operator.to_matrix()
    promise = Conditioning(spectra.condition_number(lindbladian))
    goal = Goal(precision, NearLine(0j, 1j), margin=precision, promise=promise)
    low, high = sweep_score(ideal, goal).bracket or (0, 0)
    result = qnhe.liouvillian_gap(lindbladian, precision=precision, readout="sampling", seed=0)
    ratio = ideal.queries / result.cost.queries
    right = low <= truth <= high and abs(result.value - truth) <= result.error <= precision
    return Row(
        f"Liouvillian gap to {precision}, {name}: sampled queries, sweep over quadtree",
        f"{ratio:,.0f} ({ideal.tests:,} tests against {result.tests:,})",
        "at least 100",
        bool(right and ratio >= 100),
    )


def random_matrix(size: int, seed: int) -> np.ndarray:
    real, imaginary = np.random.default_rng(seed).normal(size=(2, size, size))
    return (real + 1j * imaginary) / np.sqrt(2 * size)


def exponent(name: str, **request: bool) -> Row:
    precisions, right, queries = np.geomspace(3e-2, 1e-4, 6), True, []
    for precision in precisions:
        costs = []
        for seed in range(4):
            matrix = random_matrix(5, seed)
            result = qnhe.eigenvalue(matrix, precision=precision, seed=seed, **request)
            distance = abs(np.linalg.eigvals(matrix) - result.value).min()
            right &= bool(distance <= result.error <= precision)
            costs.append(np.log(result.cost.queries))
        queries.append(np.mean(costs))
    slope = np.polyfit(-np.log(precisions), queries, 1)[0]
    work = f"{name} of random 5 × 5 matrices: exponent of queries in 1/precision, 0.03 to 0.0001"
    return Row(work, f"{slope:.2f}", "at most 1.2", bool(right and slope <= 1.2))


def slow_chain(size: int = 37) -> np.ndarray:
    """A sparse, irreversible chain whose columns sum to 1."""
    rng = np.random.default_rng(0)
    rates = rng.random((size, size)) * (abs(np.subtract.outer(range(size), range(size))) <= 3)
    return rates / rates.sum(axis=0)


def sparse_process(size: int = 67) -> np.ndarray:
    """A real, non-normal matrix with about four entries in a row."""
    rng = np.random.default_rng(0)
    return 0.6 * rng.normal(size=(size, size)) * (rng.random((size, size)) < 4.4 / size)


def whole_runs() -> list[Row]:
    chain, process, spins = slow_chain(), sparse_process(), heisenberg_with_decay(2)

    def rightmost() -> complex:
        value = spectra.eigenvalues(process)[0]
        return complex(value.real, abs(value.imag))

    cases = [
        (
            "Gap of the two-spin Heisenberg chain with decay, to 0.02",
            lambda: qnhe.liouvillian_gap(spins, precision=0.02, seed=0),
            lambda: spectra.liouvillian_gap(spins),
        ),
        (
            "Absolute gap of a 37-state Markov chain, to 0.005",
            lambda: qnhe.gap(chain, markov=True, precision=0.005, seed=0),
            lambda: spectra.markov_gap(chain),
        ),
        (
            "Rightmost eigenvalue of a sparse 67 × 67 matrix, to 0.02",
            lambda: qnhe.eigenvalue(process, rightmost=True, precision=0.02, seed=0),
            rightmost,
        ),
    ]
    rows = []
    for work, solve, exactly in cases:
        truth, classical = classically(exactly)
        result, seconds = timed(solve)
        right = abs(result.value - truth) <= result.error <= result.precision
        measured = f"{seconds:.1f} s, {result.tests:,} tests; {classical}"
        rows.append(Row(work, measured, "under 60 s", bool(right and seconds < 60)))
    return rows


def measure() -> list[Row]:
    return [
        against_the_sweep("one driven spin", Lindbladian("0.5*X", damping(1, 0.4))),
        against_the_sweep("two Heisenberg spins", heisenberg_with_decay(2)),
        exponent("Any eigenvalue"),
        exponent("The rightmost eigenvalue", rightmost=True),
        *whole_runs(),
    ]
