import numpy as np
import pytest
import scipy.linalg
from qiskit.circuit import Parameter, QuantumCircuit

from qnhe.circuits.filters.estimation import phase_estimation
from qnhe.circuits.gates.matrices import DenseUnitary
from qnhe.errors import InputError
from tests.support import random_matrix, unitary_of

MATRIX = random_matrix(4, seed=1)
PHASES, VECTORS = np.linalg.eigh(MATRIX + MATRIX.conj().T)


def power(k):
    return DenseUnitary(scipy.linalg.expm(1j * k * (MATRIX + MATRIX.conj().T)))


def kernel(phase, bits):
    k = np.arange(2**bits)
    return np.exp(1j * np.outer(phase - 2 * np.pi * k / 2**bits, k)).mean(axis=1)


@pytest.mark.parametrize(("bits", "divisions"), [(1, 0), (4, 0), (3, 2)])
def test_amplitudes_follow_the_kernel(bits, divisions):
    gate = phase_estimation(power, bits, shift=0.3, divisions=divisions)
    blocks = unitary_of(gate).reshape(2**divisions, 2**bits, 4, 2**divisions, 2**bits, 4)
    for w in range(2**divisions):
        for phase, vector in zip(PHASES, VECTORS.T, strict=True):
            expected = kernel(phase + 0.3 + 2 * np.pi * w / 2 ** (bits + divisions), bits)
            assert np.allclose(blocks[w, :, :, w, 0] @ vector, np.outer(expected, vector))


def test_the_shift_can_be_bound_later_and_the_inverse_undoes_it():
    shift = Parameter("shift")
    circuit = QuantumCircuit(5)
    circuit.append(phase_estimation(power, 3, shift=shift), range(5))
    circuit.append(phase_estimation(power, 3, shift=0.7).inverse(), range(5))
    assert np.allclose(unitary_of(circuit.assign_parameters([0.7])), np.eye(32))


@pytest.mark.parametrize("bits", [0, 2.5, 100])
def test_a_bad_register_is_refused(bits):
    with pytest.raises(InputError):
        phase_estimation(power, bits)
