import numpy as np
import pytest
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import DensityMatrix, random_density_matrix, random_unitary

from qnhe.circuits.copies.overlaps import hadamard_test, swap_test
from tests.support import elementary


def signal(circuit, state):
    final = DensityMatrix.from_label("0").tensor(state).evolve(elementary(circuit))
    return final.probabilities([circuit.num_qubits - 1]) @ [1, -1]


def test_the_hadamard_test_gives_both_parts_of_the_trace():
    unitary, state = random_unitary(4, seed=1), random_density_matrix(4, seed=2)
    real, imaginary = (
        signal(hadamard_test(UnitaryGate(unitary), imaginary=part), state) for part in (False, True)
    )
    assert complex(real, imaginary) == pytest.approx(np.trace(unitary.data @ state.data))


@pytest.mark.parametrize("qubits", [1, 2])
def test_the_swap_test_gives_the_overlap(qubits):
    first, second = (random_density_matrix(2**qubits, seed=seed) for seed in (3, 4))
    overlap = np.trace(first.data @ second.data).real
    assert signal(swap_test(qubits), first.tensor(second)) == pytest.approx(overlap)
