"""Estimates on noisy backends, and the paper's experiment."""

import numpy as np
import pytest

import qnhe
from qnhe.backends.protocol import Capabilities
from qnhe.backends.simulators.ideal import AerBackend

VERDICTS = ("outside", "inside", "inside", "inside", "outside")
EXACT = np.hypot(1, [-0.1, -0.05, 0, 0.05, 0.1]) - 1


class Faulty(AerBackend):
    """Replaces a share of the shots by ones that read all zeros with a fixed chance."""

    name = "faulty"
    capabilities = Capabilities(noisy=True)

    def __init__(self, share, zeros):
        super().__init__(seed=0)
        self.share, self.zeros, self.rng = share, zeros, np.random.default_rng(0)

    def sample(self, circuits, shots=1024):
        spoiled = []
        for counts in super().sample(circuits, shots):
            total = sum(counts.values())
            clean = sum(n for key, n in counts.items() if "1" not in key)
            zeros = self.rng.binomial(clean, 1 - self.share + self.share * self.zeros)
            zeros += self.rng.binomial(total - clean, self.share * self.zeros)
            spoiled.append({"0": zeros, "1": total - zeros})
        return spoiled


@pytest.mark.parametrize("backend", ["aer", "aer:forte"])
@pytest.mark.parametrize(("steps", "gates"), [(1, 3), (5, 11)])
def test_the_experiment(backend, steps, gates):
    result = qnhe.exceptional_point_experiment(steps=steps, backend=backend, seed=0)
    assert result.verdicts == VERDICTS
    assert np.abs(result.value - EXACT).max() <= result.error < 6e-4
    assert (result.cost.circuits, result.cost.shots) == (125, 250_000)
    assert result.cost.max_two_qubit_gates == gates
    assert result.classical_inputs


@pytest.mark.slow
def test_the_experiments_median_error_on_forte():
    runs = [qnhe.exceptional_point_experiment(backend="aer:forte", seed=seed) for seed in range(25)]
    assert all(run.verdicts == VERDICTS for run in runs)
    assert np.median([np.abs(run.value - EXACT).max() for run in runs]) < 1e-4


def test_contrast_and_offset_are_fitted():
    result = qnhe.exceptional_point_experiment(backend=Faulty(0.15, 0.9), seed=1)
    assert result.verdicts == VERDICTS
    assert np.abs(result.value - EXACT).max() < 1e-4


@pytest.mark.parametrize("zeros", [0, 0.1, 0.5, 1])
def test_a_flat_signal_decides_nothing(zeros):
    result = qnhe.exceptional_point_experiment(backend=Faulty(1, zeros), seed=2)
    assert set(result.verdicts) == {"undecided"}
    for form in ("walk", "synthesized"):
        point = qnhe.sigma_min("X - 1j*Z", epsilon=0.1, form=form, backend=Faulty(1, zeros), seed=2)
        assert point.verdict == "undecided"
        assert "noise" in point.warnings[0]


@pytest.mark.parametrize("form", ["walk", "synthesized"])
@pytest.mark.parametrize("z", [0, 0.8, 1.5j])
def test_error_bars_hold_under_fortes_noise(form, z):
    result = qnhe.sigma_min("X - 1j*Z", at=z, precision=0.2, form=form, backend="aer:forte", seed=3)
    assert abs(result.value - (np.hypot(1, abs(z)) - 1)) <= result.error <= 0.2
