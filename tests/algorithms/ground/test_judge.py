import numpy as np
import pytest

from qnhe.algorithms.ground import designs
from qnhe.algorithms.ground.hamiltonian import bracketed
from qnhe.algorithms.ground.judge import Judge, Question, Scale
from qnhe.backends.simulators.folding.circuit import folded_distribution
from qnhe.backends.simulators.ideal import AerBackend
from qnhe.circuits.experiments import bind
from qnhe.estimation.run import Run
from qnhe.operators.convert import as_operator


@pytest.mark.parametrize("divisions", [0, 2])
@pytest.mark.parametrize("operator", ["XY + 0.6*ZI - 0.3*IX", np.diag([-1, 0.13, 1])])
def test_good_shots_are_as_likely_as_the_design_says(operator, divisions, monkeypatch):
    monkeypatch.setattr(
        "qnhe.algorithms.ground.judge.amplified",
        lambda overlap, edges: designs._amplified(overlap, edges, divisions),
    )
    monkeypatch.setattr("qnhe.algorithms.ground.judge.unamplified", lambda overlap, edges: [])
    run, given = Run(backend=AerBackend(), seed=0), as_operator(operator)
    hamiltonian = bracketed(run, given)
    levels = (np.linalg.eigvalsh(given.to_matrix()) - hamiltonian.centre) / hamiltonian.radius
    scale = Scale(hamiltonian, 0.1)
    judge, bits = Judge(run, hamiltonian, scale, 0.01), scale.bits[-1]
    width = scale.resolution(bits)

    def chance(low, high):
        return folded_distribution(bind(judge.task(Question(bits, low, high)).circuit))[0][0]

    for step in np.linspace(0, width, 4):
        assert chance(None, levels[0] + step) >= 0.9
        assert chance(levels[-1] - step, None) >= 0.9
        assert chance(levels[1] - step, levels[1]) >= 0.9
        assert chance(levels[0] + width + step, levels[1] - width) <= 0.05
    assert chance(None, levels[0] - width) <= 0.05
    assert chance(None, 1) >= 0.9
    assert chance(-1, None) >= 0.9
