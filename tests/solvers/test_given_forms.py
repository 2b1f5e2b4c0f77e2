"""Every solver solves the problem that was given, in whatever form it came."""

import numpy as np
import pytest
import qutip
from qiskit.quantum_info import SuperOp

import qnhe
from qnhe.errors import InputError

LOWERING = np.array([[0, 1], [0, 0]])
DRIVEN = qutip.liouvillian(0.5 * qutip.sigmax(), [qutip.sigmam()])


def assert_holds(result, truth):
    assert abs(np.array(result.value) - truth).max() <= result.error <= 0.05


def test_numbered_qubits():
    assert_holds(qnhe.ground_energy("0.5 * X(0) + 0.75 * Z(1)", seed=0), -1.25)
    state = qnhe.eigenstate("0.5 [X0] + 0.75 [Z1]", observables="X(0)", precision=0.05, seed=0)
    assert abs(state.expectations[0] + 1) <= state.expectation_errors[0]
    pencil = qnhe.generalized_eigenvalues("Z(0) + 2 * Z(1)", "2 * I(0)", dry_run=True)
    assert pencil.cost == qnhe.generalized_eigenvalues("IZ + 2*ZI", "2*II", dry_run=True).cost


@pytest.mark.parametrize(
    "liouvillian",
    [qutip.liouvillian(None, [qutip.sigmaz(), 0.5 * qutip.sigmax()]), SuperOp(DRIVEN.full())],
    ids=["qutip", "qiskit"],
)
def test_the_gap_of_a_superoperator(liouvillian, tmp_path):
    result = qnhe.liouvillian_gap(liouvillian, precision=0.05, seed=0, run_dir=tmp_path)
    assert_holds(result, 0.5)
    assert "recover a Hamiltonian and jumps" in result.classical_inputs[0]
    assert qnhe.open_run(tmp_path).analyze().classical_inputs == result.classical_inputs


def test_superoperators_in_other_places():
    assert "stacked columns" in qnhe.eigenvalue(DRIVEN, dry_run=True).assumptions[0]
    as_array = qutip.liouvillian(None, [qutip.sigmaz()]).full()
    assert "If it is a Liouvillian" in qnhe.liouvillian_gap(as_array, dry_run=True).assumptions[0]
    for call in (
        lambda: qnhe.ground_energy(DRIVEN),
        lambda: qnhe.sigma_min("XX", precision=0.1, start="dissipative", couplings=DRIVEN),
        lambda: qnhe.factor_lindbladian("XXXX", jumps=[DRIVEN]),
    ):
        with pytest.raises(InputError, match="superoperator"):
            call()


def test_rounding_is_not_taken_for_physics():
    hamiltonian = [[0, 0.5 + 1e-12], [0.5, 0]]
    observable = np.diag([1, 1, -1, -1]) + 1e-10 * np.eye(4, k=1)
    result = qnhe.steady_expectation(hamiltonian, [LOWERING], observable=observable, seed=0)
    assert_holds(result, 3 / 7)
    assert sum("taken for rounding" in line for line in result.assumptions) == 2
    assert_holds(qnhe.ground_energy([[0, 0.5 + 1e-9], [0.5, 0]], seed=0), -0.5)
    with pytest.raises(InputError, match="not Hermitian"):
        qnhe.ground_energy("1e12*I + X + 0.01j*Z")


@pytest.mark.parametrize(("energy", "tied"), [(0.059, True), (0.061, True), (0.02, False)])
def test_a_tie_between_levels_is_reported(energy, tied):
    result = qnhe.eigenstate(np.diag([-1, -0.3, 0.42, 1]), energy=energy, precision=0.01, seed=0)
    assert any("as near" in warning for warning in result.warnings) == tied
    assert tied or abs(result.value + 0.3) <= result.error
