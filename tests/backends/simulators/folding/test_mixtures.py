"""The fold for filtered mixtures, against Qiskit's gate-by-gate state."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, partial_trace

from qnhe.backends.simulators.folding.engine import Engine
from qnhe.backends.simulators.folding.mixtures import apply_filtered, mixture_in
from qnhe.backends.simulators.folding.state import VACUUM
from qnhe.circuits.evolution.two_way import HoppingEvolution, TwoWay, two_way_evolution
from qnhe.circuits.filters.dirac import coin, dirac_filter
from qnhe.circuits.filters.estimation import phase_estimation
from qnhe.circuits.filters.heaviside import heaviside_filter
from qnhe.circuits.filters.mixtures import FilteredMixture, FilteredTrial
from qnhe.circuits.gates.amplification import amplify
from qnhe.circuits.gates.states import PrepareState
from qnhe.circuits.gates.wrappers import as_gate
from tests.support import elementary, random_matrix

MATRIX = random_matrix(3, seed=1) + random_matrix(3, seed=1).conj().T
POWERS = {
    "dense": (3, lambda k: two_way_evolution(MATRIX, 0.3 * k)),
    "trotter": (4, lambda k: two_way_evolution("XY + 0.5*ZI - 0.2*IX", 0.3 * k, k)),
    "degenerate": (4, lambda k: two_way_evolution("XX + YY", 0.3 * k)),
    "hopping": (3, HoppingEvolution(3, 0.3 + 0.4j, True).powers(0.3, 0.1)),
}


def filter_of(kind, power):
    if kind == "dirac":
        return dirac_filter([coin(power(k), 0.2 * k) for k in (1, 2, 1)])
    below, above = (phase_estimation(power, 3, shift=s, controlled=True) for s in (3.0, 3.9))
    return heaviside_filter(below=below, above=above, rounds=1)


def folded(gate, finished):
    return apply_filtered(Engine(), gate, range(gate.num_qubits), VACUUM, finished)


@pytest.mark.parametrize("evolution", POWERS)
@pytest.mark.parametrize(("kind", "lifted"), [("dirac", 0), ("dirac", 1), ("heaviside", 1)])
@pytest.mark.parametrize("tried", [False, True])
def test_the_density_matrix_is_that_of_the_gates(evolution, kind, lifted, tried):
    dimension, power = POWERS[evolution]
    inner = filter_of(kind, power)
    gate = start = FilteredMixture(inner, dimension)
    if tried:  # The trial state is entangled with one more qubit.
        amplitudes = np.pad(random_matrix(dimension, 2)[:2], [(0, 0), (0, 4 - dimension)])
        gate = start = FilteredTrial(inner, dimension, PrepareState(amplitudes.ravel()))
    if lifted:
        gate = amplify(start, inner.good, probability=0.4, failure=0.1)
    exact = Statevector(elementary(gate))
    for finished in (list(start.reference), [*start.system, *start.reference]):
        kept = [qubit for qubit in range(gate.num_qubits) if qubit not in finished]
        rows = folded(gate, finished).leading(kept)[0]
        assert abs(rows @ rows.conj().T - partial_trace(exact, finished).data).max() < 1e-9


def test_it_declines_what_mixes_eigenvectors_or_reads_the_reference():
    first, other = two_way_evolution("Z", 0.3), two_way_evolution("X", 0.3)
    flip = QuantumCircuit(2)
    flip.cx(1, 0)
    for second in (other, as_gate(flip), TwoWay(as_gate(flip))):
        assert folded(FilteredMixture(dirac_filter([coin(first), coin(second)]), 2), [3]) is None
    start = FilteredMixture(dirac_filter([coin(first)] * 2), 2)
    assert np.linalg.norm(folded(start, [3]).columns) == pytest.approx(1)
    assert folded(start, []) is None
    assert mixture_in(amplify(start, [0, 1], probability=0.3, failure=0.1)) is None
