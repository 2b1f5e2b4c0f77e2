import numpy as np
import pytest
from qiskit.quantum_info import Statevector, partial_trace

from qnhe import InputError
from qnhe.circuits.copies.vectorized import density_encoding, vectorized_state
from qnhe.circuits.dissipation.lindblad import lindblad_evolution
from qnhe.operators.lindblad.open_systems import xxz_with_decay
from tests.algorithms.steady.systems import DRIVEN_SPIN, steady_matrix
from tests.support import columns_of, elementary


def test_the_block_is_the_density_matrix_and_the_state_is_its_vector():
    circuit = lindblad_evolution(xxz_with_decay(2, drive=[0.7, 0.3]), 1.0, 2, "deferred")
    state = partial_trace(Statevector(elementary(circuit)), range(2, circuit.num_qubits)).data
    assert abs(state.imag).max() > 0.05
    assert np.allclose(columns_of(density_encoding(circuit, 2).gate, 4)[:4], state)
    assert np.allclose(columns_of(vectorized_state(circuit, 2), 1)[:16, 0], state.ravel() / 2)


def test_the_ground_state_itself_is_prepared():
    circuit = vectorized_state(lindblad_evolution(DRIVEN_SPIN, 7.0, 12, "deferred"), 1)
    kept, steady = columns_of(circuit, 1)[:4, 0], steady_matrix(DRIVEN_SPIN).ravel()
    assert np.vdot(kept, kept).real == pytest.approx(7 / 18, abs=0.01)
    assert abs(np.vdot(kept, steady)) / np.linalg.norm(kept) / np.linalg.norm(steady) > 0.999


def test_a_circuit_with_resets_is_no_purification():
    with pytest.raises(InputError, match="unitary"):
        vectorized_state(lindblad_evolution(DRIVEN_SPIN, 1.0, 2), 1)
