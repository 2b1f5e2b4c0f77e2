import numpy as np
import pytest
import scipy.linalg

import qnhe
from qnhe.backends.simulators.folding.circuit import folded_distribution
from qnhe.circuits.gates.states import PrepareState
from qnhe.circuits.pencils.definite import DefinitePencil, register_shape
from qnhe.circuits.pencils.procrustes import procrustes_state
from qnhe.circuits.transforms.powers import inverse
from tests.pencils import hermitian, positive, postselected
from tests.support import random_matrix


def pencil_of(a, b, tolerance=1e-7):
    return DefinitePencil(*map(qnhe.block_encode, (a, b)), np.linalg.eigvalsh(b)[0], tolerance)


def phases_of(pencil, values):
    return 2 * np.arccos((values / pencil.alpha + 1) / 2)


@pytest.mark.parametrize("steps", [1, 6, 101])
def test_moments(steps):
    a, b = hermitian(3, 1), positive(3, 2)
    pencil = pencil_of(a, b)
    phases = phases_of(pencil, scipy.linalg.eigvalsh(a, b))
    probability = folded_distribution(pencil.moment(steps))[0][0]
    assert 2 * probability - 1 == pytest.approx(np.cos(steps * phases).mean(), abs=1e-4)


def test_the_state_holds_the_eigenvectors_with_their_own_weights():
    a, b, weights = hermitian(2, 3), positive(2, 4), np.array([0.6, 0.8j])
    (values, vectors), pencil = scipy.linalg.eigh(a, b), pencil_of(a, b)
    shapes = np.transpose([register_shape(8, 0.2, phase) for phase in phases_of(pencil, values)])
    expected = shapes @ (vectors * weights).T
    found = postselected(pencil.state(PrepareState(vectors @ weights), bits=3, shift=0.2))
    unit = [state / np.linalg.norm(state) for state in (found, expected)]
    assert np.allclose(*unit, atol=1e-5)


def test_procrustes_applies_the_polar_factor():
    a, b = (random_matrix(2, seed) + 1.5 * np.eye(2) for seed in (5, 6))
    vector, pencil = np.array([0.6, 0.8j]), pencil_of(a.conj().T @ a, b.conj().T @ b, 1e-3)
    inverse_a = inverse(qnhe.block_encode(a), smallest=scipy.linalg.svdvals(a)[-1])
    state = procrustes_state(inverse_a, qnhe.block_encode(b), pencil, PrepareState(vector), bits=6)
    found, ratio = postselected(state)[0], b @ np.linalg.inv(a)

    def infidelity(other):
        return 1 - abs(np.vdot(found, other) / np.linalg.norm(found) / np.linalg.norm(other)) ** 2

    assert infidelity(scipy.linalg.polar(ratio)[0] @ vector) < 0.05 * infidelity(ratio @ vector)
