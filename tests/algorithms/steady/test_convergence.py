import numpy as np
import pytest
import scipy.linalg

import qnhe
from qnhe.algorithms.steady.convergence import Convergence
from qnhe.algorithms.steady.copies import Copies, Schedule
from qnhe.algorithms.steady.relaxation import Contraction, distance, remaining, steps_to_forget
from qnhe.circuits.dissipation.lindblad import LindbladStep
from qnhe.estimation.run import Run
from tests.algorithms.steady.systems import liouvillian, random_lindbladian


@pytest.mark.parametrize(("size", "time"), [(2, 0.3), (2, 2.0), (4, 1.0), (8, 1.5)])
def test_the_measured_bound_is_the_norm_on_traceless_matrices(size, time):
    lindbladian = random_lindbladian(size, size)
    run = Run(backend=qnhe.get_backend("aer", seed=1), seed=1)
    test = Convergence(run, Copies(run, LindbladStep(lindbladian), None, None), 1e-6)
    unit = np.eye(size).ravel() / np.sqrt(size)
    channel = scipy.linalg.expm(time * liouvillian(lindbladian).full())
    square = np.linalg.norm(channel - np.outer(channel @ unit, unit)) ** 2
    assert square <= test.bound(Schedule(time / 4096, 4096)).factor ** 2 <= square + 0.08


def test_contractions_multiply_and_never_round_time_up():
    known = [Contraction(1.0, 0.5), Contraction(2.5, 0.1)]
    counts = np.array([0, 3, 4, 9, 10, 14, 20])
    assert remaining(known, 0.25, counts) == pytest.approx([1, 1, 0.5, 0.25, 0.1, 0.05, 0.01])
    assert remaining(known, 0.3, np.array([3, 4])) == pytest.approx([1, 0.5])


def test_errors_add_up_over_the_memory_and_not_over_the_whole_time():
    known = [Contraction(1.0, 0.5)]
    far = distance(known, Schedule(0.1, 400), defect=1e-3, fault=2e-3)
    assert far == pytest.approx((20e-3 / 2**0.5, 2**0.5 * 2**-40, 80e-3 / 2**0.5))
    assert steps_to_forget(known, 0.1, 1e-2, 400) == 100
    assert steps_to_forget(known, 0.1, 1e-2, 50) == 50
