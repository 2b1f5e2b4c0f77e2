import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qnhe
from qnhe import InputError, Lindbladian
from qnhe.algorithms.factoring.linear_forms import dilation
from qnhe.algorithms.factoring.quadratics import Quadratics
from qnhe.algorithms.factoring.xl import Elimination
from qnhe.operators.lindblad.open_systems import damping, xxz_with_decay
from qnhe.operators.paulis import from_sites, pauli_sum
from tests.algorithms.steady.systems import DECAY, DRIVEN_SPIN, random_lindbladian, squared
from tests.support import random_matrix

PAPER_JUMPS = ["X", "Y", "Z", DECAY, "0.5*X - 0.5j*Y"]


def difference(first, second):
    return abs(pauli_sum(first.vectorized().terms - second.vectorized().terms).terms.coeffs).max()


def chain_ansatz(sites):
    bonds = [[k, k + 1] for k in range(sites - 1)]
    terms = [
        from_sites(sites, [(pair, bond, 1) for pair in pairs])
        for pairs in (["ZZ"], ["XX", "YY"])
        for bond in bonds
    ]
    return {"terms": terms, "jumps": damping(sites)}


def random_chain(sites, **more):
    values = np.random.default_rng(sites).random(3 * sites - 2)
    jz, jxy, rate = np.split(values, [sites - 1, 2 * sites - 2])
    return xxz_with_decay(sites, jz=jz, jxy=jxy, rate=rate, **more), values


@pytest.mark.parametrize("sites", [2, 5, 12, 19])
def test_the_parameters_of_a_random_chain_are_recovered(sites):
    chain, values = random_chain(sites)
    found = qnhe.factor_lindbladian(squared(chain, -3.7), **chain_ansatz(sites))
    assert (found.status, found.degree) == ("unique", 2)
    assert found.coefficients + found.rates == pytest.approx(values, abs=1e-12)
    assert found.ground_energy == pytest.approx(-3.7, abs=1e-11)


@pytest.mark.parametrize(
    "lindbladian",
    [
        DRIVEN_SPIN,
        xxz_with_decay(2),
        xxz_with_decay(3, rate=[1, 0, 0]),
        xxz_with_decay(3, rate=1e-3, drive=2.0),
        random_chain(8, drive=0.4)[0],
        Lindbladian("XIIIIY + 0.3*IZIXII", damping(6)),
        Lindbladian("XYIII - 0.4*IIIZZ", [np.kron(np.eye(16), random_matrix(2, 1)), *damping(5)]),
    ],
    ids=["spin", "pair", "lossy end", "weak loss", "chain", "long range", "complex jump"],
)
def test_the_default_ansatz_finds_local_lindbladians(lindbladian):
    found = qnhe.factor_lindbladian(squared(lindbladian, 1.5))
    assert found.status == "unique"
    assert difference(found.value, lindbladian) < 1e-9
    assert found.ground_energy == pytest.approx(1.5)
    assert (found.backend, found.cost.shots) == ("classical", 0)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_units_do_not_matter(scale):
    chain, values = random_chain(4)
    found = qnhe.factor_lindbladian(scale * squared(chain), **chain_ansatz(4))
    assert np.array(found.coefficients + found.rates) / scale**0.5 == pytest.approx(values)


def test_the_degree_rises_when_two_does_not_suffice():
    found = qnhe.factor_lindbladian(squared(DRIVEN_SPIN), terms=["X", "Y", "Z"], jumps=PAPER_JUMPS)
    assert (found.status, found.degree) == ("unique", 3)
    assert found.coefficients + found.rates == pytest.approx([0.5, 0, 0, 0, 0, 0, 1, 0], abs=1e-9)


def test_elimination_lists_every_real_root():
    # x² + y² = 5 and xy = x + 1, so that x⁴ − 4x² + 2x + 1 = 0.
    entries = [
        (0, 0, 0, 1),
        (0, 1, 1, 1),
        (0, 2, 2, -5),
        (1, 0, 1, 1),
        (1, 0, 2, -1),
        (1, 2, 2, -1),
    ]
    rows, first, second, weights = np.array(entries).T
    equations = Quadratics(2, rows, first, second, weights * 1.0)
    elimination = Elimination(equations, np.zeros(2, bool), 1e-9)
    roots = np.roots([1, 0, -4, 2, 1])
    found = sorted(x for x, _ in elimination.candidates())
    assert found == pytest.approx(sorted(roots[abs(roots.imag) < 1e-9].real))
    assert elimination.degree > 2


def test_the_sign_of_a_hamiltonian_that_commutes_with_the_jumps_is_lost():
    hamiltonian = squared(Lindbladian("ZZ", ["ZI", "0.5*IZ"]))
    found = qnhe.factor_lindbladian(hamiltonian)
    assert found.status == "several"
    assert difference(found.value, found.alternative) == pytest.approx(2)
    assert squared(found.alternative).equiv(hamiltonian)


def test_a_redundant_ansatz_has_several_sets_of_rates():
    hamiltonian = squared(Lindbladian("0.5*X", [DECAY, "0.3*X - 0.3j*Y"]))
    found = qnhe.factor_lindbladian(hamiltonian, terms=["X"], jumps=PAPER_JUMPS)
    assert found.status == "several"
    assert min(found.rates) >= 0
    assert squared(found.value).equiv(hamiltonian)


@pytest.mark.parametrize("seed", range(3))
def test_any_one_qubit_lindbladian_is_factored(seed):
    hamiltonian = squared(random_lindbladian(2, seed, jumps=seed + 1))
    assert squared(qnhe.factor_lindbladian(hamiltonian).value).equiv(hamiltonian, atol=1e-7)


def test_three_levels_are_factored():
    ladder = np.eye(3, k=1)
    lindbladian = Lindbladian(ladder + ladder.T, [ladder * [0, 1, 0], ladder * [0, 0, 0.7]])
    matrix = lindbladian.vectorized().to_matrix()
    found = qnhe.factor_lindbladian(matrix.conj().T @ matrix - 2 * np.eye(9))
    assert np.allclose(found.value.vectorized().to_matrix(), matrix)
    assert found.ground_energy == pytest.approx(-2)


def test_a_negative_rate_is_no_solution():
    gain, loss = (Lindbladian(None, [jump]).vectorized().terms for jump in damping(2))
    generator = Lindbladian("XX").vectorized().terms + gain - 0.3 * loss
    found = qnhe.factor_lindbladian(
        generator.adjoint().dot(generator), terms=["XX"], jumps=damping(2)
    )
    assert (found.status, found.value) == ("none", None)
    assert "non-negative rates" in found.reason


def test_a_small_term_outside_the_ansatz_is_a_mismatch_unless_tolerated():
    chain, values = random_chain(3)
    hamiltonian = squared(chain) + SparsePauliOp("XZXXZX", 1e-6)
    assert qnhe.factor_lindbladian(hamiltonian, **chain_ansatz(3)).status == "none"
    found = qnhe.factor_lindbladian(hamiltonian, tolerance=1e-5, **chain_ansatz(3))
    assert found.error == pytest.approx(1e-6)
    assert found.coefficients + found.rates == pytest.approx(values)


@pytest.mark.parametrize("sites", [1, 2, 4])
def test_rounded_weights_need_only_a_tolerance(sites):
    terms = squared(random_chain(sites, drive=0.37)[0])
    rounded = SparsePauliOp(terms.paulis, terms.coeffs.round(6))
    found = qnhe.factor_lindbladian(rounded, tolerance=1e-5)
    assert squared(found.value).equiv(terms, atol=1e-4)


@pytest.mark.parametrize(
    ("operator", "reason"),
    [
        ("XX + 1j*ZZ", "not Hermitian"),
        ("XYZ", "even number of qubits"),
        ("YI + IY", "weight of IY does not match that of YI"),
        ("2*II", "multiple of the identity"),
        ("ZI + IZ + XX", "none|No member"),
    ],
)
def test_an_operator_that_is_no_square_of_a_lindbladian(operator, reason):
    found = qnhe.factor_lindbladian(operator)
    assert (found.status, found.value, found.ground_energy) == ("none", None, None)
    assert any(words in found.reason for words in reason.split("|"))


def test_linear_forms_are_read_off():
    lindbladian = random_lindbladian(4, 1)
    found = qnhe.factor_lindbladian(dilation(lindbladian.vectorized().terms), form="dilation")
    assert difference(found.value, lindbladian) < 1e-12
    balanced = Lindbladian(None, ["XZ + 0.3*YI", "IY", "ZX - YY"])
    found = qnhe.factor_lindbladian(
        SparsePauliOp("IIII", 2) - balanced.vectorized().terms, form="generator"
    )
    assert difference(found.value, balanced) < 1e-12
    assert found.ground_energy == pytest.approx(2)
    assert "negative rate" in qnhe.factor_lindbladian("XX - ZZ", form="generator").reason


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"jumps": ["XX"]}, "system of dimension 2"),
        ({"terms": ["1j*X"]}, "Term 1"),
        ({"terms": ["I"]}, "do nothing"),
        ({"form": "cube"}, "Unknown form"),
        ({"form": "generator", "jumps": ["X"]}, "takes no ansatz"),
        ({"tolerance": 0.5}, "tolerance"),
    ],
)
def test_a_bad_ansatz_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        qnhe.factor_lindbladian("XX + ZZ", **arguments)
