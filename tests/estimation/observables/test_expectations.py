import dataclasses

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qnhe.backends.simulators.ideal import AerBackend
from qnhe.circuits.gates.states import PrepareState
from qnhe.circuits.states.postselected import PostselectedState
from qnhe.circuits.states.start import circuit_of
from qnhe.errors import InputError
from qnhe.estimation.observables.expectations import Observables, as_observables
from qnhe.estimation.run import Run
from qnhe.execution.forecast import cost_of
from qnhe.operators.types import qubits_for
from tests.support import random_matrix


def post_selected(size, success=0.3):
    """A random state behind one flag, with another random state where the flag is raised."""
    good, bad = (v / np.linalg.norm(v) for v in random_matrix(size + 1, seed=size)[:2, :size])
    n = qubits_for(size)
    rows = np.pad([success**0.5 * good, (1 - success) ** 0.5 * bad], [(0, 0), (0, 2**n - size)])
    parts = [(PrepareState(rows.ravel()), range(n + 1))]
    return good, PostselectedState(circuit_of(n + 1, parts), range(n), [n], success=success)


def new_run(seed=1, backend=AerBackend):
    return Run(backend=backend(seed=seed), seed=seed)


@pytest.mark.parametrize(
    ("observable", "size", "declared"),
    [
        ("XY - 0.5*ZI + 0.3*YY + 7*II", 4, False),
        ("XY + 2j*IZ - (0.2-1j)*YI", 4, False),
        ("3*II", 4, False),
        (random_matrix(1, 1), 1, False),
        (random_matrix(5, 2), 5, False),
        (np.diag([1e6, 1e6 + 1, 1e6 + 2]), 3, False),
        (random_matrix(19, 3), 19, True),
    ],
)
def test_expectations_match_linear_algebra(observable, size, declared):
    vector, state = post_selected(size)
    operators, run = as_observables(observable, size), new_run()
    matrix = operators[0].to_matrix()
    observables = Observables(operators)
    [(value, error)] = observables.measure(run, state, 0.01, 1e-4)
    assert abs(value - vector.conj() @ matrix @ vector) <= error <= 0.01
    assert isinstance(value, float) == np.allclose(matrix, matrix.conj().T)
    assert bool(run.classical_inputs) == declared
    assert run.cost == cost_of(observables.tasks(state, 0.01, 1e-4))


def test_commuting_terms_share_a_setting():
    observables = Observables(as_observables("ZZ + ZI + IZ + XX + XI", 4))
    assert len(observables.tasks(post_selected(4)[1], 0.1, 0.01)) == 2


def test_shots_are_topped_up_when_flags_pass_more_rarely_than_expected():
    state = dataclasses.replace(post_selected(2)[1], success=0.9)
    [estimate] = Observables(as_observables("Y", 2)).measure(new_run(), state, 0.02, 0.01)
    assert estimate.error <= 0.02


def test_flags_that_never_pass_leave_the_whole_range():
    flip = QuantumCircuit(1)
    flip.x(0)
    state = PostselectedState(circuit_of(2, [(flip, [1])]), [0], [1])
    [estimate] = Observables(as_observables("2*Z", 2)).measure(new_run(), state, 0.5, 0.01)
    assert estimate == pytest.approx((0, 2))


def test_faulty_shots_widen_the_error_by_their_share_of_those_kept():
    class Noisy(AerBackend):
        def fidelity(self, circuit):
            return 0.97

    observables = Observables(as_observables("Z", 2))
    [estimate] = observables.measure(new_run(backend=Noisy), post_selected(2)[1], 0.01, 0.01)
    assert 0.2 < estimate.error < 0.22
    coarser = observables.worthwhile(new_run(backend=Noisy), post_selected(2)[1], 1e-4)
    assert coarser == pytest.approx(0.015)
    assert observables.worthwhile(new_run(), post_selected(2)[1], 1e-4) == 1e-4


def test_lists_are_told_from_matrices():
    assert len(as_observables([[0, 1], [1, 0]], 2)) == 1
    assert len(as_observables([[[0, 1], [1, 0]], np.eye(2), "Z"], 2)) == 3
    assert as_observables((), 2) == []
    with pytest.raises(InputError, match="Observable 2 has dimension 4"):
        as_observables(["Z", "ZZ"], 2)


@pytest.mark.slow
def test_the_interval_covers():
    vector, state = post_selected(4)
    operators = as_observables("XY + 1j*ZI", 4)
    truth = vector.conj() @ operators[0].to_matrix() @ vector
    estimates = [Observables(operators).measure(new_run(s), state, 0.3, 0.1)[0] for s in range(300)]
    assert np.mean([abs(value - truth) > error for value, error in estimates]) <= 0.1
