"""The statements that single tests and circles make."""

import dataclasses

import numpy as np
import pytest

import qnhe
from qnhe.algorithms.search.conditioning import Conditioning
from qnhe.algorithms.search.counting import kernel
from qnhe.algorithms.search.enclosures import circle, whole_spectrum
from qnhe.algorithms.search.problem import Settings, shifted_family
from qnhe.backends.simulators.ideal import AerBackend
from qnhe.estimation.run import Run
from qnhe.estimation.thresholds import tester as threshold_tests
from qnhe.operators.convert import as_operator
from tests.support import random_matrix

MATRIX = random_matrix(3, 4)
SPECTRUM = np.linalg.eigvals(MATRIX)


def sigma(z, matrix=MATRIX):
    return np.linalg.svd(matrix - z * np.eye(len(matrix)), compute_uv=False)[-1]


def open_tests(matrix=MATRIX, backend=None, **options):
    run = Run(backend=backend or qnhe.get_backend("aer", seed=0), seed=0)
    family = shifted_family(run, as_operator(matrix), Settings())
    return threshold_tests.Tester(run, family, 0.01, **options)


class Faulty(AerBackend):
    """Turns the stated share of all shots into the worst outcome for one kind of claim."""

    capabilities = dataclasses.replace(AerBackend.capabilities, noisy=True)
    outcome = "0"

    def fidelity(self, circuit):
        return 0.96

    def sample(self, circuits, shots):
        good = [round(0.96 * each) for each in shots]
        batch = super().sample(circuits, good)
        for counts, asked, kept in zip(batch, shots, good, strict=True):
            key = self.outcome * len(next(iter(counts)))
            counts[key] = counts.get(key, 0) + asked - kept
        return batch


@pytest.mark.parametrize("fault", [None, "0", "1"])
def test_readings_bracket_the_smallest_singular_value(fault):
    backend = fault and Faulty(seed=0)
    if backend:
        backend.outcome = fault
    tests = open_tests(backend=backend)
    centres = SPECTRUM[0] + np.linspace(0, 0.3, 16)
    readings = tests.measure(centres, [tests.window(z, 0.1) for z in centres], counts=1e6)
    assert all(each.lower <= sigma(each.centre) <= each.upper for each in readings)
    assert readings[0].upper < 0.11 < readings[-1].lower
    if not fault:
        assert readings[5].lower > 0.85 * sigma(centres[5])


@pytest.mark.parametrize("amplified", [False, True])
def test_decision_meets_the_papers_definition_and_stops_early(amplified):
    tests, threshold = open_tests(readout="amplified" if amplified else "sampling"), 0.4
    centres = SPECTRUM[0] + np.linspace(0, 1.5, 8) * np.exp(1j * np.angle(SPECTRUM[0]))
    answers = tests.decide(centres, threshold)
    for centre, yes in zip(centres, answers, strict=True):
        assert sigma(centre) < threshold if yes else sigma(centre) > threshold / 2
    assert {True, False} == set(answers)
    assert tests.run.cost.circuits < 2 * len(centres)


def test_amplification_costs_the_root_of_the_dimension():
    def queries(size, amplified):
        tests = open_tests(
            np.diag(np.arange(size)), readout="amplified" if amplified else "sampling"
        )
        rounds = tests.boost.length if amplified else 1
        return tests.shots(100, tests.boost) * rounds

    assert queries(256, False) / queries(4, False) == pytest.approx(64, rel=0.01)
    assert 5 < queries(256, True) / queries(4, True) < 11


def test_circle_is_proved_only_around_an_eigenvalue():
    tests = open_tests()
    for centre, holds in ((SPECTRUM[0], True), (SPECTRUM[0] + 0.06, False)):
        width = max(0.004, 1.2 * sigma(centre))
        (witness,) = tests.measure([centre], [tests.window(centre, width)])
        assert np.isfinite(witness.upper)
        assert (circle(tests, centre, 0.05, witness, 0.0) is not None) == holds


@pytest.mark.parametrize("other", [0, 0.02j, -0.06, 0.11, 0.3j])
def test_one_disk_is_proved_only_for_a_spectrum_that_it_holds(other):
    tests = open_tests(np.array([[0, 1j], [0, other]]))
    (witness,) = tests.measure([0j], [tests.window(0j, 1e-3)])
    disk = whole_spectrum(tests, 0j, 0.1, witness)
    assert abs(other) <= disk.radius <= 0.1 if disk else abs(other) > 0.05


@pytest.mark.parametrize("multiplicity", [1, 2])
def test_kernel_is_counted_and_its_gap_bounded(multiplicity):
    basis = random_matrix(5, 2) + 2 * np.eye(5)
    values = [0] * multiplicity + [0.3, 1j, -1, 0.8][: 5 - multiplicity]
    matrix = basis @ np.diag(values) @ np.linalg.inv(basis)
    gap = np.linalg.svd(matrix, compute_uv=False)[-1 - multiplicity]
    found = kernel(open_tests(matrix), 0j, 1e-3)
    assert found.multiplicity == multiplicity
    assert 0.5 * gap < found.gap <= gap


@pytest.mark.parametrize("size", [1, 2, 4])
def test_conditioning_bounds_the_distance_to_a_jordan_block(size):
    promise = Conditioning(1.0, size)
    for distance in (0.01, 0.3, 5.0):
        bound = promise.distance(sigma(distance, np.eye(size, k=1)))
        assert distance * (1 - 1e-6) <= bound < 2 * distance
