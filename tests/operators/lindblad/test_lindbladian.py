import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose

from qnhe.errors import InputError
from qnhe.operators.lindblad import open_systems
from qnhe.operators.lindblad.lindbladian import Lindbladian
from qnhe.operators.types import Matrix, PauliSum


def random_matrices(count, size):
    return np.random.default_rng(size).normal(size=(count, size, size, 2)) @ [1, 1j]


def weights(lindbladian):
    return dict(lindbladian.vectorized().terms.to_list())


@pytest.mark.parametrize(("size", "form"), [(2, PauliSum), (3, Matrix), (4, PauliSum)])
def test_complex_input_agrees_with_qutip(size, form):
    first, *jumps = map(qutip.Qobj, random_matrices(3, size))
    hamiltonian = first + first.dag()
    by_columns = qutip.liouvillian(hamiltonian, jumps).full().reshape((size,) * 4)
    vectorized = Lindbladian(hamiltonian, jumps).vectorized()
    assert isinstance(vectorized, form)
    expected = by_columns.transpose(1, 0, 3, 2).reshape(size**2, size**2)
    assert_allclose(vectorized.to_matrix(), expected, atol=1e-12)


def test_a_known_steady_state_is_annihilated():
    vectorized = Lindbladian("X/2", [[[0, 1], [0, 0]]]).vectorized().to_matrix()
    assert_allclose(vectorized @ np.array([2, 1j, -1j, 1]), 0, atol=1e-15)


def test_a_jump_with_too_many_pauli_terms_gives_a_matrix():
    jump = np.zeros((1024, 1024))
    jump[0, 1] = 1
    assert isinstance(Lindbladian(None, jump).vectorized(), Matrix)


def test_standard_jumps():
    def one_qubit(jumps):
        return weights(Lindbladian(None, jumps(1, 0.6)))

    assert one_qubit(open_systems.dephasing) == pytest.approx({"ZZ": 0.6, "II": -0.6})
    assert one_qubit(open_systems.depolarizing) == pytest.approx(
        {"XX": 0.2, "YY": -0.2, "ZZ": 0.2, "II": -0.6}
    )
    low, high = open_systems.damping(2, [4, 9])
    assert_allclose(low.to_matrix(), np.kron(np.eye(2), [[0, 2], [0, 0]]))
    assert_allclose(high.to_matrix(), np.kron([[0, 3], [0, 0]], np.eye(2)))


def test_two_heisenberg_spins_with_decay():
    vectorized = open_systems.heisenberg_with_decay(2, gamma=0.2).vectorized()
    assert abs(vectorized.terms.coeffs).sum() == pytest.approx(7.6)
    assert np.sort(np.linalg.eigvals(vectorized.to_matrix()).real)[-2] == pytest.approx(-0.2)


@pytest.mark.parametrize(("qubits", "terms", "identity"), [(2, 56, 7.75), (5, 644, 32.125)])
def test_xxz_chain_with_decay(qubits, terms, identity):
    generator = open_systems.xxz_with_decay(qubits).vectorized().terms
    square = dict(generator.adjoint().dot(generator).simplify().to_list())
    assert (len(square), square["II" * qubits]) == (terms, pytest.approx(identity))


def test_values_per_site_and_bond():
    chain = open_systems.xxz_with_decay(3, jz=[1, 2], jxy=0, drive=[3, 0, 0])
    assert dict(chain.hamiltonian.terms.to_list()) == {"IZZ": 1, "ZZI": 2, "IIX": 3}


def test_wide_pauli_input_needs_no_matrix():
    chain = open_systems.heisenberg_with_decay(40)
    assert (chain.dimension, chain.num_qubits, chain.vectorized().num_qubits) == (2**40, 40, 80)


def test_weak_decay_is_kept():
    assert weights(Lindbladian("X", "1e-10*Z"))["ZZ"] == pytest.approx(1e-20, rel=1e-12, abs=0)


def test_fingerprints_follow_content():
    assert Lindbladian("X", ["Z"]).fingerprint == Lindbladian("1*X", "Z").fingerprint
    assert Lindbladian("X", ["Z"]).fingerprint != Lindbladian(None, ["X", "Z"]).fingerprint


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (Lindbladian, "at least one jump"),
        (lambda: Lindbladian("X - iZ", ["Z"]), "Hermitian"),
        (lambda: Lindbladian("X", ["Z", "ZZ"]), "jump 2 has dimension 4"),
        (lambda: Lindbladian("X", ["Z +"]), "Jump 1: Bad Pauli"),
        (lambda: Lindbladian(None, "1e200*Z").vectorized(), "not finite"),
        (lambda: Lindbladian(None, f"hatano-nelson:sites={2**30}").vectorized(), "limit"),
        (lambda: open_systems.damping(2, -1), "zero or more"),
        (lambda: open_systems.damping(2, [1]), "one number or 2"),
        (lambda: open_systems.xxz_with_decay(0), "1 or more"),
    ],
)
def test_faults_are_named(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
