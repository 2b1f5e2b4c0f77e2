"""Inputs that invite a confident wrong answer: other notations, slow modes and hard matrices."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import qutip

import qnhe
from benchmarks.harness import Row

TITLE = "Awkward inputs"

LOWERING = np.array([[0, 1], [0, 0]])
NILPOTENT = np.outer([1, 2, 3], [4, 1, -2])
CHAIN = np.diag(np.resize([5 / 3, 1], 19), 1) + np.diag(np.resize([1 / 3, 1], 19), -1)
OFFSET = 1e12 * np.eye(2) + np.array([[0, 10], [0.009j, 0]])
ROOT = np.sqrt(0.09j)


def solved(work: str, solve: Callable[[], Any], truth: Any, within: float = 0.05) -> Row:
    """Each true value must lie within the error of a value or a tie, and each value near one."""
    start = time.process_time()
    result = solve()
    seconds = time.process_time() - start
    values = [*np.ravel(result.value), *getattr(result, "ties", ())]
    distances = abs(np.subtract.outer(values, np.ravel(truth)))
    miss = max(distances.min(axis=0).max(), distances.min(axis=1).max())
    cost = f"{result.cost.shots:.1e} shots, {result.cost.queries:.1e} queries"
    return Row(
        work,
        f"off by {miss:.1g}, bar {result.error:.2g}, {seconds:.1f} s of CPU, {cost}",
        f"{within:g} in 20 s",
        bool(miss <= result.error <= within and seconds < 20),
    )


def says(work: str, call: Callable[[], Any], words: str) -> Row:
    """The error or a warning must hold ``words``."""
    try:
        said = " ".join(call().warnings)
    except qnhe.QnheError as error:
        said = str(error)
    return Row(work, said.partition(". ")[0], f"says “{words}”", words in said)


class AllZeros:
    """A backend whose every shot reads zeros."""

    def __init__(self) -> None:
        self._ideal = qnhe.get_backend("aer")
        self.name = "a stuck backend"
        self.capabilities = self._ideal.capabilities

    def sample(self, circuits: Any, shots: Any = 1024) -> list[dict[str, int]]:
        counts = self._ideal.sample(circuits, shots)
        return [{"0" * len(next(iter(each))): sum(each.values())} for each in counts]

    def fidelity(self, circuit: Any) -> float:
        return 1.0

    def spawn(self, key: int) -> AllZeros:
        return self


def measure() -> list[Row]:
    """One row for each kind of input."""
    x, z = qutip.sigmax(), qutip.sigmaz()
    slow = [1e-5**0.5 * LOWERING, 0.05**0.5 * z]
    rounded = [[0, 0.5 + 1e-12], [0.5, 0]]
    pencil = np.diag([2, 5, 0]), np.diag([1, 1, 0])
    levels = np.diag([-1, -0.3, 0.42, 1])
    return [
        solved(
            "Ground energy of `0.5 * X(0) + 0.75 * Z(1)`",
            lambda: qnhe.ground_energy("0.5 * X(0) + 0.75 * Z(1)", seed=0),
            -1.25,
        ),
        solved(
            "Ground energy of `0.25 [X0 X1] + 0.75 [Z0]`",
            lambda: qnhe.ground_energy("0.25 [X0 X1] + 0.75 [Z0]", seed=0),
            -np.hypot(0.25, 0.75),
        ),
        solved(
            "Gap of QuTiP's Liouvillian with jumps Z and X/2",
            lambda: qnhe.liouvillian_gap(qutip.liouvillian(None, [z, x / 2]), seed=0),
            0.5,
        ),
        solved(
            "Gap of QuTiP's Liouvillian of a driven, damped qubit",
            lambda: qnhe.liouvillian_gap(qutip.liouvillian(x / 2, [qutip.sigmam()]), seed=0),
            0.5,
        ),
        solved(
            "A gap of 1e-5 beside one of 0.1",
            lambda: qnhe.liouvillian_gap(z / 2, slow, seed=0),
            1e-5,
            within=1e-6,
        ),
        solved(
            "Eigenvalues of 1e12·I + [[0, 10], [0.009i, 0]]",
            lambda: qnhe.eigenvalue(OFFSET, all=True, precision=0.05, seed=0),
            [1e12 + ROOT, 1e12 - ROOT],
        ),
        says(
            "An energy midway between two levels",
            lambda: qnhe.eigenstate(levels, energy=0.059, precision=0.01, seed=0),
            "as near",
        ),
        solved(
            "Steady state of a Hamiltonian that misses being Hermitian by 1e-12",
            lambda: qnhe.steady_expectation(rounded, [LOWERING], observable="ZI", seed=0),
            3 / 7,
        ),
        says(
            "QuTiP's `[H0, [H1, f]]`", lambda: qnhe.eigenvalue([z, [x, np.cos]]), "time-dependent"
        ),
        solved(
            "The singular pencil diag(2, 5, 0), diag(1, 1, 0)",
            lambda: qnhe.generalized_eigenvalues(*pencil, seed=0),
            [2, 5],
        ),
        says(
            "A pencil's search when every shot reads zeros",
            lambda: qnhe.generalized_eigenvalues("X", "I", method="search", backend=AllZeros()),
            "impossible",
        ),
        solved(
            "Eigenvalues of outer([1, 2, 3], [4, 1, −2])",
            lambda: qnhe.eigenvalue(NILPOTENT, all=True, seed=0),
            0,
        ),
        solved(
            "The pair nearest 0 of a 20-site chain with a skin effect",
            lambda: qnhe.eigenvalue(CHAIN, near=0, real=True, seed=0),
            [0.023785, -0.023785],
        ),
    ]
