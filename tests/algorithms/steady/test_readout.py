import itertools

import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, random_density_matrix

from qnhe import RunError
from qnhe.algorithms.steady.readout import READOUTS, CopyReadout, mean_of
from qnhe.circuits.copies.overlaps import hadamard_test
from qnhe.circuits.copies.substitutes import (
    basis_change,
    pair_basis,
    site_letters,
    substitute_circuit,
)
from qnhe.operators.convert import as_operator
from tests.algorithms.steady.systems import expectation, random_hermitian
from tests.support import unitary_of


def outcomes(end, state):
    """The exact distribution of a readout on two copies of ``state``."""
    both = np.kron(state, state)
    columns = unitary_of(end)[:, : len(both)]
    read = [end.num_qubits - 1] if len(columns) > len(both) else None
    return DensityMatrix(columns @ both @ columns.conj().T).probabilities_dict(read)


@pytest.mark.parametrize("qubits", [1, 2])
def test_both_readouts_give_every_pauli_term(qubits):
    state = random_density_matrix(2**qubits, seed=qubits).data
    purity = np.trace(state @ state).real
    for label in map("".join, itertools.product("IXYZ", repeat=2 * qubits)):
        pairs = basis_change(tuple(map(pair_basis, site_letters(label))))
        for end in (pairs, hadamard_test(substitute_circuit(label))):
            measured = mean_of(outcomes(end, state), label)
            assert measured == pytest.approx(purity * expectation(state, label), abs=1e-12)


def test_terms_that_share_a_basis_share_a_circuit():
    observable = as_operator("XX + YY + ZZ + ZI + IZ")
    assert len(CopyReadout(observable, "pairs").ends) == 2
    assert len(CopyReadout(observable, "hadamard").ends) == 6


def drawn(weights, shots, rng):
    return dict(zip(weights, rng.multinomial(shots, list(weights.values())), strict=True))


@pytest.mark.parametrize("method", READOUTS)
def test_the_planned_shots_give_an_interval_that_holds(method):
    state, observable = random_density_matrix(2, seed=3).data, random_hermitian(4, 5)
    reader, rng = CopyReadout(as_operator(observable), method), np.random.default_rng(0)
    exact = [outcomes(end, state) for end in reader.ends]
    shots = reader.shots(0.9 * np.trace(state @ state).real, 0.3, 0.1)
    misses = 0
    for _ in range(100):
        counts = [drawn(weights, n, rng) for weights, n in zip(exact, shots, strict=True)]
        ratio = reader.ratio(counts, [0.0] * len(counts), 0.1, 0.1)
        assert ratio.shot_error <= 0.3
        misses += abs(ratio.value - expectation(state, observable)) > ratio.shot_error
    assert misses <= 10


def test_the_interval_allows_for_the_worst_faults():
    reader = CopyReadout(as_operator("ZI"), "hadamard")
    # The truth is 0.3/0.6. A tenth of the shots lower the purity and raise the numerator.
    counts = [{"0": 700_000, "1": 300_000}, {"0": 750_000, "1": 250_000}]
    ratio = reader.ratio(counts, [0.1, 0.1], 0.01, 0.01)
    assert ratio.shot_error < abs(ratio.value - 0.5) <= ratio.shot_error + ratio.noise_error


@pytest.mark.parametrize("zeros", [30, 50, 55])
def test_a_purity_that_cannot_be_told_from_zero_is_reported(zeros):
    counts = [{"0": zeros, "1": 100 - zeros}, {"0": 100}]
    with pytest.raises(RunError, match=r"purity .* too small for 100 shots"):
        CopyReadout(as_operator("ZI"), "hadamard").ratio(counts, [0, 0], 0.01, 0.01)
