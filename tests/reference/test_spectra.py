import numpy as np
import pytest

from qnhe.operators.lindblad.open_systems import heisenberg_with_decay
from qnhe.reference import spectra


def test_known_answers():
    assert spectra.eigenvalues("X - 0.6j*Z") == pytest.approx([0.8, -0.8])
    assert spectra.condition_number("X - 0.6j*Z") == pytest.approx(2)
    assert spectra.liouvillian_gap(heisenberg_with_decay(2)) == pytest.approx(0.2)
    assert spectra.liouvillian_gap("X") == 0
    assert spectra.liouvillian_gap("Z", ["0.5*Z"]) == pytest.approx(0.5)
    assert spectra.markov_gap([[0.9, 0.1], [0.3, 0.7]]) == pytest.approx(0.4)
    assert spectra.markov_gap([[1]]) == 1


def test_sensitivity_is_the_overlap_of_left_and_right_eigenvectors():
    assert spectra.sensitivity("X - 0.6j*Z", at=0.8) == pytest.approx(0.8, rel=1e-4)
    assert spectra.sensitivity(np.eye(2, k=1), at=0, radius=1e-3) == pytest.approx(1e-3, rel=1e-4)
