"""The Heaviside eigensolver: the paper's figures, non-commuting cases and gate counts."""

from __future__ import annotations

import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.linalg

import qnhe
from benchmarks.harness import Row, classically, command
from qnhe.algorithms.ground.designs import amplified
from qnhe.algorithms.ground.hamiltonian import Hamiltonian, bracketed
from qnhe.algorithms.ground.judge import Judge, Question, Scale
from qnhe.algorithms.ground.search import LevelSearch
from qnhe.backends.simulators.folding.circuit import folded_state
from qnhe.circuits.counting.tally import tally
from qnhe.circuits.evolution.formulas import product_formula, trotter_constant, trotter_steps
from qnhe.circuits.evolution.two_way import evolution_of, two_way_evolution
from qnhe.circuits.filters.dirac import coin, dirac_filter
from qnhe.circuits.filters.estimation import EstimationGate, phase_estimation
from qnhe.circuits.filters.heaviside import heaviside_filter
from qnhe.circuits.filters.mixtures import FilteredMixture
from qnhe.circuits.gates.amplification import amplify
from qnhe.circuits.gates.measurement import measured
from qnhe.circuits.gates.wrappers import Repeat
from qnhe.estimation.run import Run
from qnhe.operators.convert import as_operator

TITLE = "Ground and excited states"

_SIZES = range(2, 6)
_BITS = range(4, 11)
_RADIUS = 1.5


def measure() -> list[Row]:
    """Every row of the table."""
    return [*_energy_errors(), *_infidelities(), *_against_scipy(), *_gate_counts()]


def _chain(qubits: int) -> str:
    """The paper's Hamiltonian, whose lowest energy is −1."""
    return f"ising:qubits={qubits},j={1 / (qubits - 1)},h=0,gamma=0"


def _energy_errors() -> Iterator[Row]:
    # The bound is 0.625 of the resolution of R phase qubits, which is 16/7 · 2^−R of the bracket.
    bounds = [1.001 * 0.625 * 16 / 7 * 2 * _RADIUS / 2**bits for bits in _BITS]
    for qubits in _SIZES:
        errors, used = zip(*(_energy_error(qubits, bound) for bound in bounds), strict=True)
        yield Row(
            f"Figure 3, N = {qubits}: energy error at R = 4 to 10",
            ", ".join(f"{error:.2g}" for error in errors),
            f"within {bounds[0]:.2g} at R = 4, halving to {bounds[-1]:.2g}",
            all(np.less_equal(errors, bounds)) and used == tuple(_BITS),
        )


def _energy_error(qubits: int, precision: float) -> tuple[float, int]:
    """The error and R. The coefficients' own bracket ends at the answer, so a wider one is used."""
    terms = as_operator(_chain(qubits)).terms / _RADIUS
    hamiltonian = Hamiltonian(2**qubits, 0, _RADIUS, 0, True, lambda: evolution_of(terms[::-1]))
    run = Run(backend=qnhe.get_backend("aer", seed=qubits), seed=qubits)
    search = LevelSearch(run, hamiltonian, 1, precision, run.risk)
    search.find()
    used = max(verdict.phase_qubits for verdict in search.verdicts)
    return abs(search.middle(search.levels[0]) + 1), used


def _infidelities() -> Iterator[Row]:
    for qubits in _SIZES:
        toss = coin(two_way_evolution(_chain(qubits), 1.0), offset=-1.0)
        infidelities = []
        for counter in range(4, 9):
            dirac = dirac_filter([toss] * 2 ** (counter - 1))
            start = FilteredMixture(dirac, 2**qubits)
            gate = amplify(start, dirac.good, probability=2.0**-qubits, failure=0.01)
            read = [*range(qubits), *dirac.good]
            circuit = measured(gate.num_qubits, [(gate, range(gate.num_qubits))], read)
            weights = folded_state(circuit, read).probabilities(read)[: 2**qubits]
            infidelities.append(weights[1:-1].sum() / weights.sum())
        yield Row(
            f"Figure 4, N = {qubits}: selector infidelity at K = 4 to 8",
            ", ".join(f"{value:.2g}" for value in infidelities),
            "falls below 1e-12",
            infidelities[-1] < 1e-12,
        )


def _against_scipy() -> Iterator[Row]:
    entries = np.random.default_rng(1).normal(size=(5, 5, 2)) @ [1, 1j]
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "random.npy"), (entries + entries.conj().T) / 2)
        for name, operator in {
            "Transverse-field Ising chain of 3 qubits": "ising:qubits=3,gamma=0",
            "Heisenberg chain of 4 qubits": "heisenberg:qubits=4",
            "Random complex Hermitian 5 × 5": str(path),
        }.items():
            matrix = qnhe.reference.matrix(operator)
            spectrum, classical = classically(functools.partial(scipy.linalg.eigvalsh, matrix))
            distinct = spectrum[np.diff(spectrum, prepend=-np.inf) > 1e-9]
            for levels, allowed in ((1, 60), (3, 180)):
                words = ("ground", operator, "--levels", levels, "--precision", 0.02, "--seed", 1)
                result, seconds, _ = command(*words)
                error = abs(result["value"] - distinct[:levels]).max()
                yield Row(
                    f"{name}, `--levels {levels}`",
                    f"error {error:.2g} in {seconds:.1f} s; {classical}",
                    f"0.02 in {allowed} s",
                    error <= result["error"] <= 0.02 and seconds < allowed,
                )


def _gate_counts() -> Iterator[Row]:
    for name, operator, resolution in (
        ("the paper's chain of 3 qubits", _chain(3), 0.3),
        ("transverse-field Ising, 3 qubits", "ising:qubits=3,gamma=0", 0.009),
        ("Heisenberg, 4 qubits", "heisenberg:qubits=4", 0.0035),
    ):
        yield _gate_count(name, operator, resolution)


def _gate_count(name: str, text: str, resolution: float) -> Row:
    """The finest judge, against the frozen form with the same R, Q, L and Trotter error."""
    run, operator = Run(backend=qnhe.get_backend("aer"), seed=1), as_operator(text)
    hamiltonian = bracketed(run, operator)
    scale, design = Scale(hamiltonian, resolution), amplified(1 / operator.dimension, 1)
    judge, bits = Judge(run, hamiltonian, scale, 0.01), scale.bits[-1]
    default = tally(judge.circuit(Question(bits, None, 0.0), design)).cx

    def frozen(estimation: EstimationGate) -> int:
        heaviside = heaviside_filter(below=estimation, rounds=design.rounds, form="frozen")
        start = FilteredMixture(heaviside, operator.dimension)
        return tally(amplify(start, heaviside.good, probability=design.weight, failure=0.1)).cx

    terms = operator.terms[::-1] / hamiltonian.radius
    steps = trotter_steps(trotter_constant(terms), scale.slope, scale.blur)
    unit = product_formula(terms, -scale.slope, steps)
    printed = frozen(phase_estimation(lambda k: Repeat(unit, k), bits))
    improved = frozen(judge.estimation(bits, 0.0))
    return Row(
        f"CX gates of a judge, {name}, R = {bits}",
        f"{default:,}: {printed / default:.1f}× fewer than the paper's controlled form, and "
        f"{improved / default:.1f}× fewer than that form with qnhe's two-way evolution",
        "5× fewer than the paper's form",
        printed >= 5 * default,
    )
