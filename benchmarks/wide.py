"""Queries against the dimension, wide systems on vectors, and deep contours."""

from __future__ import annotations

import resource
import time
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from qiskit.circuit import QuantumCircuit

import qnhe
from benchmarks.harness import Row, command, timed
from qnhe.circuits.gates.measurement import measured
from qnhe.circuits.gates.wrappers import Repeat
from qnhe.operators.convert import as_operator

TITLE = "Queries, wide systems and deep contours"

_SEEDS = range(5)


def _command(*words: object) -> tuple[dict[str, Any], float, float]:
    """As ``command``, with the processor's seconds in place of the clock's."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    answer, _, memory = command(*words, "--seed", 1)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return answer, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, memory


def _ising_queries(qubits: int) -> tuple[list[int], bool]:
    """The queries of each seed, and whether every bar held."""
    request = {"operator": f"ising:qubits={qubits}", "at": 0.5j}
    exact = qnhe.reference.sigma_min(**request)
    runs = [qnhe.sigma_min(**request, precision=0.05, seed=seed) for seed in _SEEDS]
    right = all(abs(run.value - exact) <= run.error <= 0.05 for run in runs)
    return [run.cost.queries for run in runs], right


def _queries(qubits: int, most: float) -> Row:
    queries, right = _ising_queries(qubits)
    work = f"Queries for σ_min of `ising:qubits={qubits}` at 0.5i to 0.05, the most of 5 seeds"
    return Row(work, f"{max(queries):.1e}", f"{most:.0e}", right and max(queries) <= most)


def _exponent() -> Row:
    widths = np.arange(3, 9)
    scaled = []
    held = True
    for qubits in widths:
        queries, right = _ising_queries(qubits)
        alpha = qnhe.block_encode(f"ising:qubits={qubits}", optimize="simulation").alpha + 0.5
        scaled.append(np.mean(queries) / alpha)
        held &= right
    slope = np.polyfit(widths, np.log2(scaled), 1)[0]
    work = "Exponent of queries/α in the dimension, 3 to 8 qubits"
    return Row(work, f"{slope:.2f}", "0.7", held and slope <= 0.7)


def _rightmost() -> Row:
    operator = "ising:qubits=6"
    exact = max(np.linalg.eigvals(qnhe.reference.matrix(operator)), key=np.real)
    runs = [qnhe.eigenvalue(operator, rightmost=True, precision=0.05, seed=seed) for seed in _SEEDS]
    right = all(abs(run.value - exact) <= run.error <= 0.05 for run in runs)
    queries = max(run.cost.queries for run in runs)
    work = f"Queries for the rightmost eigenvalue of `{operator}` to 0.05, the most of 5 seeds"
    return Row(work, f"{queries:.1e}", "2e+08", right and queries <= 2e8)


def _chain(qubits: int) -> tuple[str, complex, tuple[object, ...]]:
    """The operator, a point near its lowest eigenvalue, and the words for its trial state."""
    point = complex(round(0.1 - qubits, 1), round(0.3 * qubits, 1))
    return f"ising:qubits={qubits},h=0.3", point, ("--start", "0" * qubits, "--overlap", 0.5)


def _sparse_sigma(operator: str, point: complex) -> float:
    matrix = as_operator(operator).to_sparse()
    shifted = matrix - point * scipy.sparse.eye_array(matrix.shape[0])
    adjoint = shifted.conj().T.tocsr()
    gram = scipy.sparse.linalg.LinearOperator(
        matrix.shape, lambda vector: adjoint @ (shifted @ vector), dtype=complex
    )
    start = np.eye(1, matrix.shape[0])[0]
    return float(scipy.sparse.linalg.eigsh(gram, 1, which="SA", v0=start, tol=1e-5)[0][0] ** 0.5)


def _wide_sigma(qubits: int, precision: float, aimed: bool) -> Row:
    operator, point, trial = _chain(qubits)
    words = "sigma", operator, "--at", point, "--precision", precision, *trial
    answer, seconds, memory = _command(*words)
    begun = time.process_time()
    exact = _sparse_sigma(operator, point)
    classical = time.process_time() - begun
    right = abs(answer["value"] - exact) <= answer["error"] <= precision
    return Row(
        f"σ_min of `{operator}` at {point.real:g} + {point.imag:g}i to {precision}, from all zeros",
        f"{answer['value']:.3f} ± {answer['error']:.3f} in {seconds:.0f} s and {memory:.2f} GB; "
        f"SciPy {exact:.5f} in {classical:.0f} s",
        "120 s, 2 GB" if aimed else "the bar holds",
        right and (not aimed or (seconds <= 120 and memory <= 2)),
    )


def _wide_eigenvalue() -> Row:
    operator, point, trial = _chain(16)
    answer, seconds, memory = _command("eig", operator, "--near", point, "--precision", 0.1, *trial)
    matrix = as_operator(operator).to_sparse()
    lowest = scipy.sparse.linalg.eigs(matrix, 6, which="SR", tol=1e-6)[0]
    miss = abs(complex(*answer["value"]) - min(lowest, key=lambda value: abs(value - point)))
    return Row(
        "Its eigenvalue nearest that point, to 0.1",
        f"off by {miss:.3f}, ± {answer['error']:.3f}, in {seconds:.0f} s and {memory:.2f} GB",
        "600 s",
        miss <= answer["error"] <= 0.1 and seconds <= 600,
    )


def _contours(size: int, decades: int, limit: int | None) -> Row:
    operator = f"grcar:size={size}"
    levels = 10.0 ** -np.arange(1, decades + 1)
    words = [word for level in levels for word in ("--level", f"{level:g}")]
    answer, seconds, _ = _command("pseudospectrum", operator, "--grid", 41, *words)
    exact = qnhe.reference.pseudospectrum(operator, re=answer["re"], im=answer["im"])
    values = np.array(answer["value"])
    clear = abs(np.log(exact[..., None] / levels)) > np.log(1.5)
    wrong = (clear & ((values[..., None] > levels) != (exact[..., None] > levels))).sum()
    held = (abs(values - exact) <= np.array(answer["errors"]) + 1e-14).all()
    return Row(
        f"Grcar({size}), 41 × 41, levels 0.1 to 1e-{decades}",
        f"{seconds:.1f} s; {(exact < levels[-1]).sum()} points within the lowest; {wrong} on "
        "another side than SciPy's, of those a factor 1.5 from a level",
        f"{limit} s, none" if limit else "none",
        bool(held and not wrong and seconds <= (limit or np.inf)),
    )


def _default_map() -> Row:
    runs = [_command("pseudospectrum", "X - 1j*Z") for _ in range(3)]
    answer, seconds, _ = min(runs, key=lambda run: run[1])
    exact = qnhe.reference.pseudospectrum("X - 1j*Z", re=answer["re"], im=answer["im"])
    values = np.array(answer["value"])
    held = (abs(values - exact) <= np.array(answer["errors"]) + 1e-14).all()
    decades = np.log10(values.max() / values.min())
    measured_text = f"{seconds:.1f} s with imports, {decades:.1f} decades"
    return Row(
        "The default map of X − iZ, best of 3", measured_text, "3 s", bool(held and seconds <= 3)
    )


def _matrix_product_state(qubits: int = 36, steps: int = 4, shots: int = 2000) -> Row:
    """The end spin of a chain, which within a few steps feels only its nearest neighbours."""

    def circuit(width: int) -> QuantumCircuit:
        step = QuantumCircuit(width)
        step.rx(0.5, range(width))
        step.rzz(0.7, range(width - 1), range(1, width))
        return measured(width, [(Repeat(step, steps), range(width))], range(width))

    def flipped(counts: dict[str, int]) -> float:
        return sum(n for key, n in counts.items() if key[-1] == "1") / sum(counts.values())

    backend = qnhe.get_backend("aer", seed=1)
    (counts,), seconds = timed(lambda: backend.sample([circuit(qubits)], shots))
    miss = abs(flipped(counts) - flipped(backend.sample([circuit(steps + 2)], 10**9)[0]))
    return Row(
        f"{steps} Ising steps on {qubits} qubits, as a matrix product state",
        f"{seconds:.1f} s for {shots:,} shots; the end spin is off by {miss:.3f}",
        "within the shot noise",
        miss <= 2 / shots**0.5,
    )


def measure() -> list[Row]:
    """Commands run in a new process, and their times are the processor's, imports included."""
    return [
        _queries(4, 5e5),
        _queries(8, 1e7),
        _exponent(),
        _rightmost(),
        _wide_sigma(16, 0.05, aimed=True),
        _wide_eigenvalue(),
        _contours(32, 4, 300),
        _default_map(),
        _wide_sigma(20, 0.1, aimed=False),
        _contours(64, 8, None),
        _matrix_product_state(),
    ]
