import numpy as np
import pytest
import scipy.linalg
from qiskit.quantum_info import SparsePauliOp, random_pauli_list

from qnhe.circuits.evolution import formulas as evolution
from qnhe.circuits.evolution.formulas import product_formula, trotter_constant, trotter_steps
from qnhe.circuits.gates.wrappers import Controlled
from tests.support import unitary_of


def random_sum(count, seed):
    weights = np.random.default_rng(seed).normal(size=count)
    return SparsePauliOp(random_pauli_list(3, count, seed=seed, phase=False), weights)


def distance(terms, time):
    exact = scipy.linalg.expm(-1j * time * terms.to_matrix())
    return np.linalg.norm(unitary_of(product_formula(terms, time, 1)) - exact, 2)


@pytest.mark.parametrize("seed", range(8))
def test_the_commutator_bound_holds_and_is_not_idle(seed):
    terms = random_sum(3 + seed, seed)
    for time in (0.01, -0.3, 2.0):
        assert distance(terms, time) <= trotter_constant(terms) * abs(time) ** 3 + 1e-14
    assert trotter_constant(terms) * 0.01**3 <= 6 * distance(terms, 0.01)


@pytest.mark.parametrize("weight", [1e-3, 1e3])
def test_the_bound_is_attained_when_one_commutator_dominates(weight):
    terms = SparsePauliOp(["X", "Z"], [weight**0.5, weight**-0.5])
    assert distance(terms, 1e-3) == pytest.approx(trotter_constant(terms) * 1e-9, rel=0.01)


def test_longer_sums_get_simpler_bounds_that_are_no_smaller(monkeypatch):
    terms = random_sum(20, seed=1)
    fine = trotter_constant(terms)
    monkeypatch.setattr(evolution, "_FEW_TERMS", 7)
    coarse = trotter_constant(terms)
    monkeypatch.setattr(evolution, "_MANY_TERMS", 7)
    assert fine < coarse < trotter_constant(terms)


def test_commuting_terms_are_exact_with_one_rotation_each():
    terms = SparsePauliOp(["XX", "YY", "ZZ", "II"], [0.3, -1.0, 2.0, 0.4])
    assert trotter_constant(terms) == 0
    assert len(product_formula(terms, 5.0, 1).terms) == 4
    assert distance(terms, 5.0) < 1e-13


def test_the_planned_steps_keep_every_energy_within_the_shift():
    terms = random_sum(8, seed=3)
    gate = product_formula(terms, 0.3, trotter_steps(trotter_constant(terms), 0.3, 1e-3))
    energies = np.sort(-np.angle(np.linalg.eigvals(unitary_of(gate))) / 0.3)
    assert 1e-5 < abs(energies - np.linalg.eigvalsh(terms.to_matrix())).max() <= 1e-3


def test_control_and_inverse():
    gate = product_formula(random_sum(6, seed=2) + SparsePauliOp("III"), 0.7, 2)
    matrix = unitary_of(gate)
    assert np.allclose(unitary_of(Controlled(gate)), scipy.linalg.block_diag(np.eye(8), matrix))
    assert np.allclose(unitary_of(gate.inverse()), matrix.conj().T)
