"""How time and memory grow with ten times the work."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable

import numpy as np

import qnhe
from benchmarks.harness import Row, timed
from qnhe.backends.simulators.folding.cache import FOLDS
from qnhe.circuits.gates.measurement import measured
from qnhe.polynomials import phases
from qnhe.polynomials.chebyshev import sinusoid

TITLE = "Ten times the work"


def _map(points: int) -> None:
    qnhe.pseudospectrum("hatano-nelson:sites=12", grid=round(points**0.5), precision=0.1)


def _qsvt(degree: int, shots: int = 1000) -> None:
    encoding = qnhe.block_encode("ising:qubits=4", optimize="simulation")
    gate = qnhe.circuits.qsvt(encoding, 0.9 * sinusoid(degree, 1, 1e-10)).gate
    circuit = measured(gate.num_qubits, [(gate, range(gate.num_qubits))], encoding.flags)
    qnhe.get_backend("aer").sample([circuit], shots)


def _cold(work: Callable[[int], None], size: int) -> tuple[float, int]:
    """The best seconds of three, and the peak of the bytes that one run allocates."""

    def once() -> None:
        FOLDS.clear()
        phases._solve.cache_clear()
        work(size)

    seconds = min(timed(once)[1] for _ in range(3))
    tracemalloc.start()
    once()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def _growth(label: str, work: Callable[[int], None], small: int, large: int) -> Row:
    time, memory = np.divide(_cold(work, large), _cold(work, small))
    measured = f"{time:.1f} × the time, {memory:.1f} × the memory"
    met = time <= 12 and memory <= large / small
    return Row(f"{label}, {small:,} to {large:,}", measured, "12 ×, and linear memory", met)


def measure() -> list[Row]:
    """Caches are emptied before every run."""
    return [
        _growth("Grid points of a map", _map, 16, 169),
        _growth("Shots of a QSVT", lambda shots: _qsvt(100, shots), 10**6, 10**7),
        _growth("Degree of a QSVT, with its phases", _qsvt, 1000, 10_000),
    ]
