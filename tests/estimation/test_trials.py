import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector

import qnhe
from qnhe.circuits.states.products import labelled_state, lowest_product
from tests.support import columns_of, random_matrix


@pytest.mark.parametrize("label", ["0101", "++0-", "rl1", "0"])
def test_a_label_is_read_as_qiskit_reads_it(label):
    state = columns_of(labelled_state(label, 2 ** len(label)), 1)[:, 0]
    assert abs(np.vdot(state, Statevector.from_label(label).data)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("start", "message"),
    [("0", "each of 2 qubits"), ("+1", "only 3 states"), ("0x", "label"), ("product", "2, 4, 8")],
)
def test_a_state_that_does_not_suit_is_named(start, message):
    with pytest.raises(qnhe.InputError, match=message):
        qnhe.sigma_min(random_matrix(3, 0), precision=0.1, start=start, overlap=0.5)


def test_no_random_product_state_has_less_energy_than_the_optimised_one():
    matrix = random_matrix(8, 3)
    matrix = matrix.conj().T @ matrix
    best = columns_of(lowest_product(SparsePauliOp.from_operator(matrix)), 1)[:, 0]
    qubits = np.random.default_rng(0).normal(size=(3, 20_000, 2, 2)) @ [1, 1j]
    qubits /= np.linalg.norm(qubits, axis=2, keepdims=True)
    others = np.einsum("ka,kb,kc->kabc", *qubits).reshape(-1, 8)
    energies = np.einsum("ka,ab,kb->k", others.conj(), matrix, others).real
    assert np.vdot(best, matrix @ best).real <= energies.min()


def test_the_product_start_needs_no_classical_help_and_names_its_promise():
    request = {"operator": "ising:qubits=4", "at": -3.7 + 0.3j}
    result = qnhe.sigma_min(**request, precision=0.05, start="product", overlap=0.7, seed=1)
    assert abs(result.value - qnhe.reference.sigma_min(**request)) <= result.error <= 0.05
    assert "overlap at least 0.7" in result.assumptions[0]
    assert not result.classical_inputs


def test_a_map_takes_a_trial_state_from_the_command_line(cli_json):
    window = ["--re", -3.8, -3.6, "--im", 0.3, 0.5, "--grid", 2, "--precision", 0.05]
    found = cli_json("pseudospectrum", "ising", *window, "--start", "product", "--overlap", 0.5)
    exact = qnhe.reference.sigma_min("ising", at=-3.8 + 0.3j)
    assert abs(found["value"][0][0] - exact) <= found["error"]
    assert "at every point" in found["assumptions"][0]


def test_an_overlap_alone_serves_only_a_dry_run():
    request = {"operator": "ising:qubits=30", "precision": 0.5, "overlap": 0.5}
    assert qnhe.sigma_min(**request, dry_run=True).cost.shots < 10**7
    with pytest.raises(qnhe.InputError, match="dry run"):
        qnhe.sigma_min(**request)
