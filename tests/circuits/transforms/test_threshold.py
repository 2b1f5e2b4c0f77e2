import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from qnhe.circuits.encodings.select import encode_shifts
from qnhe.circuits.states.start import mixed_start
from qnhe.circuits.transforms.threshold import threshold_test
from qnhe.polynomials.windows import Window
from tests.support import elementary, random_matrix


def chance_of_yes(circuit):
    read = [circuit.find_bit(s.qubits[0]).index for s in circuit.data if s.name == "measure"]
    unitary = elementary(circuit.remove_final_measurements(inplace=False))
    return 1 - Statevector(unitary).probabilities(read)[0]


@pytest.mark.parametrize("boost", [None, Window(3, 0.2)])
def test_one_template_gives_the_mean_window_of_the_singular_values(boost):
    matrix, window = random_matrix(3, 0), Window(5, 0.1)
    shifts = encode_shifts(matrix, "dense")
    template = threshold_test(shifts.template(1.0), window, mixed_start(3), boost)
    assert template.metadata["queries"] == (15 if boost else 5)
    for z in (np.linalg.eigvals(matrix)[0], 0j):
        alpha = shifts.alpha(z)
        singular = np.linalg.svd(matrix - z * np.eye(3), compute_uv=False)
        chance = np.mean([window.at(value / alpha) for value in singular])
        expected = 1 - boost.at(chance**0.5) if boost else chance
        bound = template.assign_parameters(shifts.values(z, alpha))
        assert chance_of_yes(bound) == pytest.approx(expected, abs=1e-8)
