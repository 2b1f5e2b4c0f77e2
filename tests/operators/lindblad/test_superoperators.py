"""Lindbladians as QuTiP and Qiskit hold them, and Hamiltonians that rounding has touched."""

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from qiskit.quantum_info import PTM, Choi, Kraus, PauliLindbladMap, SuperOp

from qnhe import Lindbladian
from qnhe.errors import InputError
from qnhe.operators import damping, dephasing
from qnhe.operators.convert import as_operator
from qnhe.operators.lindblad.lindbladian import RECOVERY, notes_on


def random_system(size, count, seed):
    draws = np.random.default_rng(seed).normal(size=(count + 1, size, size, 2)) @ [1, 1j]
    return draws[0] + draws[0].conj().T, list(draws[1:])


def liouvillian(hamiltonian, jumps):
    return qutip.liouvillian(qutip.Qobj(hamiltonian), [qutip.Qobj(jump) for jump in jumps])


def matrix(lindbladian):
    return lindbladian.vectorized().to_matrix()


@pytest.mark.parametrize(("size", "count"), [(2, 0), (2, 1), (2, 5), (3, 2), (4, 3), (5, 30)])
@pytest.mark.parametrize(
    "hold",
    [
        lambda op: op,
        lambda op: op.to("csr"),
        qutip.to_choi,
        lambda op: SuperOp(op.full()),
        lambda op: Choi(SuperOp(op.full())),
    ],
)
def test_a_superoperator_is_the_same_generator(size, count, hold):
    parts = random_system(size, count, size + count)
    given, expected = hold(liouvillian(*parts)), matrix(Lindbladian(*parts))
    assert_allclose(as_operator(given).to_matrix(), expected, atol=1e-12)
    recovered = Lindbladian(given)
    assert_allclose(matrix(recovered), expected, atol=1e-11)
    assert len(recovered.jumps) == min(count, size**2 - 1)
    assert notes_on(recovered) == ([], [RECOVERY])


def test_superoperators_add_to_the_other_parts():
    hamiltonian, jumps = random_system(2, 2, 0)
    expected = matrix(Lindbladian(hamiltonian, jumps))
    dissipator = qutip.lindblad_dissipator(qutip.Qobj(jumps[1]))
    for mixed in (
        Lindbladian(hamiltonian, [jumps[0], dissipator]),
        Lindbladian(liouvillian(hamiltonian, jumps[:1]), jumps[1:]),
        Lindbladian(PTM(SuperOp(liouvillian(hamiltonian, jumps).full()))),
    ):
        assert_allclose(matrix(mixed), expected, atol=1e-12)


def test_a_printed_superoperator_says_what_its_digits_lost():
    parts = random_system(3, 2, 1)
    for text in (repr(liouvillian(*parts)), repr(SuperOp(liouvillian(*parts).full()))):
        recovered = Lindbladian(text)
        assert_allclose(matrix(recovered), matrix(Lindbladian(*parts)), atol=1e-6)
        assert "taken for rounding" in notes_on(recovered)[0][0]


def test_local_and_slow_jumps_are_recovered_as_they_were():
    jumps = [jump.to_matrix() for jump in damping(3, [1, 1, 1e-10]) + dephasing(3, 0.5)]
    recovered = Lindbladian(liouvillian(np.zeros((8, 8)), jumps))
    assert recovered.hamiltonian is None
    assert sorted(jump.terms.size for jump in recovered.jumps) == [1, 1, 1, 2, 2, 2]
    slowest = min(np.linalg.norm(jump.to_matrix(), 2) for jump in recovered.jumps)
    assert slowest == pytest.approx(1e-5, rel=1e-4)


def test_a_pauli_lindblad_map_gives_its_generator():
    noise = PauliLindbladMap.from_list([("XI", 0.25), ("ZY", 4.0)])
    assert Lindbladian(noise).fingerprint == Lindbladian(None, ["0.5*XI", "2*ZY"]).fingerprint


DECAY = qutip.liouvillian(None, [qutip.sigmam()])


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (DECAY.expm(), "superoperator is a channel"),
        (Kraus([np.eye(2)]), "superoperator is a channel"),
        (-DECAY, "superoperator .* negative rate"),
        (qutip.spre(qutip.sigmax()), "superoperator .* trace"),
        (1j * DECAY, "superoperator .* Hermitian"),
        (DECAY.full(), "matrix of a Liouvillian"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_superoperators_are_refused_as_such(value, cause):
    with pytest.raises(InputError, match=cause):
        Lindbladian(value)


@pytest.mark.parametrize("offset", [0, 1e6, 1e12])
def test_rounding_is_told_from_loss_whatever_the_offset(offset):
    shift = offset * np.eye(2)
    rounded = Lindbladian(shift + np.array([[0, 0.5 + 1e-10], [0.5, 0]]), damping(1, 1e-4))
    assert_allclose(matrix(rounded), matrix(Lindbladian("X/2", damping(1, 1e-4))), atol=1e-10)
    assert "Hermitian by 1e-10" in notes_on(rounded)[0][0]
    with pytest.raises(InputError, match="must be Hermitian"):
        Lindbladian(shift + np.array([[0, 0.5], [0.5, -1e-3j]]))
