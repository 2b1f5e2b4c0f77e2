import numpy as np
import pytest
from qiskit.circuit.library import PhaseGate
from qiskit.quantum_info import Statevector

from qnhe.circuits.evolution.two_way import two_way_evolution
from qnhe.circuits.filters.counters import FORMS
from qnhe.circuits.filters.estimation import phase_estimation
from qnhe.circuits.filters.heaviside import HeavisideFilter, heaviside_filter
from qnhe.errors import InputError
from qnhe.reference.hermitian import below_threshold
from tests.support import columns_of, elementary, random_matrix


def estimation(phase, divisions=0):
    """Three bits of the phase that the state |1⟩ has."""
    return phase_estimation(lambda k: PhaseGate(k * phase), 3, divisions=divisions)


def good_probability(gate):
    state = Statevector.from_int(1, 2**gate.num_qubits).evolve(elementary(gate))
    return state.probabilities(list(gate.good))[0]


def exponent(form):
    return 1 if form == "primary" else 2


def test_the_formula_gives_the_known_values():
    p = below_threshold([2, 4.3], 3)
    shifted = below_threshold(2 + np.arange(4) * np.pi / 16, 3)
    values = [p[0], p[0] ** 2, p[0] ** 4, np.mean(shifted**4), (p[0] * (1 - p[1])) ** 2]
    assert values == pytest.approx([0.893119, 0.797662, 0.636264, 0.720802, 0.679225], abs=1e-6)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("rounds", "divisions"), [(1, 0), (2, 0), (3, 0), (2, 2)])
def test_one_threshold(form, rounds, divisions):
    gate = heaviside_filter(below=estimation(2, divisions), rounds=rounds, form=form)
    p = below_threshold(2 + np.arange(2**divisions) * np.pi / 2 ** (2 + divisions), 3)
    expected = np.mean(p ** (rounds * exponent(form)))
    assert good_probability(gate) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("form", FORMS)
def test_a_window(form):
    gate = heaviside_filter(below=estimation(2), above=estimation(4.3), rounds=2, form=form)
    upper, lower = below_threshold([2, 4.3], 3)
    expected = (upper * (1 - lower)) ** (2 * exponent(form))
    assert good_probability(gate) == pytest.approx(expected, abs=1e-9)


def test_each_edge_of_a_window_has_shifts_of_its_own():
    gate = heaviside_filter(below=estimation(2, 1), above=estimation(4.3, 1), rounds=1)
    upper, lower = (below_threshold([phase, phase + np.pi / 8], 3) for phase in (2, 4.3))
    expected = np.mean(upper**2) * np.mean((1 - lower) ** 2)
    assert good_probability(gate) == pytest.approx(expected, abs=1e-9)


def test_the_counter_form_block_encodes_a_function_of_the_hamiltonian():
    matrix = random_matrix(2, seed=2) + random_matrix(2, seed=2).conj().T
    gate = phase_estimation(lambda k: two_way_evolution(matrix, k / 2), 3, shift=3, controlled=True)
    energies, vectors = np.linalg.eigh(matrix)
    expected = (vectors * below_threshold(energies + 3, 3) ** 2) @ vectors.conj().T
    assert abs(columns_of(heaviside_filter(below=gate, rounds=2), 2)[:2] - expected).max() < 1e-9


@pytest.mark.parametrize(("form", "needed"), [("counter", 2), ("frozen", 3)])
def test_a_counter_that_would_overflow_is_refused(form, needed):
    with pytest.raises(InputError, match=f"overflow.*need {needed}"):
        heaviside_filter(below=estimation(2), rounds=2, form=form, counter_qubits=needed - 1)


def test_the_overflow_that_is_refused_would_be_silent():
    gate = HeavisideFilter(((estimation(2), 0),), 2, "frozen", 2)
    assert good_probability(gate) > below_threshold(2, 3) ** 4 + 0.1


@pytest.mark.parametrize("edges", [{}, {"below": estimation(2), "above": estimation(2, 1)}])
def test_missing_or_unequal_edges_are_refused(edges):
    with pytest.raises(InputError):
        heaviside_filter(**edges, rounds=1)
