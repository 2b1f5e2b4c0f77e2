"""The risk that each solver spends. Coverage tests cannot see this, as the bars are slack."""

import inspect
import sys

import numpy as np
import pytest

import qnhe
from qnhe.estimation import intervals
from qnhe.estimation.risk import RiskBudget, falling_share
from qnhe.estimation.run import Run
from tests.support import random_matrix

MATRIX = random_matrix(2, 1)
SPIN = qnhe.Lindbladian("0.5*X", [[[0, 1], [0, 0]]])
PENCIL = np.array([[1, 0.3j], [-0.3j, -1]]), np.diag([1, 2.0])
CALLS = {
    "sigma_min": lambda **o: qnhe.sigma_min(MATRIX, precision=0.1, **o),
    "walk": lambda **o: qnhe.sigma_min(MATRIX, precision=0.1, form="walk", **o),
    "evolution": lambda **o: qnhe.sigma_min(MATRIX, precision=0.1, backend="aer:forte", **o),
    "survey": lambda **o: qnhe.gap("X + 0.5*Z", point=0, precision=0.3, backend="aer:forte", **o),
    "map": lambda **o: qnhe.pseudospectrum(MATRIX, grid=2, precision=0.2, **o),
    "contours": lambda **o: qnhe.pseudospectrum(MATRIX, grid=3, levels=[0.5], precision=0.2, **o),
    "radius": lambda **o: qnhe.stability_radius(MATRIX, precision=0.1, **o),
    "abscissa": lambda **o: qnhe.pseudospectral_abscissa(MATRIX, epsilon=0.5, precision=0.2, **o),
    "mixing": lambda **o: qnhe.mixing_time(MATRIX, tolerance=0.1, max_time=2, **o),
    "demo": qnhe.exceptional_point_experiment,
    "eigenvalue": lambda **o: qnhe.eigenvalue(MATRIX, precision=0.1, **o),
    "eigenvector": lambda **o: qnhe.eigenvector(
        MATRIX, infidelity=0.05, observables="Z", observable_precision=0.3, **o
    ),
    "gap": lambda **o: qnhe.gap(MATRIX, point=0, precision=0.1, **o),
    "liouvillian_gap": lambda **o: qnhe.liouvillian_gap(SPIN, precision=0.2, **o),
    "pt_witness": lambda **o: qnhe.pt_witness("X - 1.5j*Z", epsilon=0.3, **o),
    "scan": lambda **o: qnhe.scan("X - {g}j*Z", [0, 2], solver="sigma_min", precision=0.1, **o),
    "pt_threshold": lambda **o: qnhe.pt_threshold("X - {g}j*Z", between=(0, 3), precision=1, **o),
    "ground": lambda **o: qnhe.ground_energy("X + 0.5*Z", levels=2, precision=0.1, **o),
    "eigenstate": lambda **o: qnhe.eigenstate("X + 0.5*Z", observables="Z", precision=0.1, **o),
    "steady": lambda **o: qnhe.steady_expectation(SPIN, observable="ZI", precision=0.2, **o),
    "steady_observable": lambda **o: qnhe.steady_observable(SPIN, observable=["Z", "Y"], **o),
    "residual": lambda **o: qnhe.steady_observable(
        SPIN, observable="Z", gap=0.5, max_gates=20, **o
    ),
    "evolve": lambda **o: qnhe.evolve(SPIN, observable=["Z", "Y"], times=[1, 2], **o),
    "qpe": lambda **o: qnhe.generalized_eigenvalues(*PENCIL, method="qpe", precision=0.2, **o),
    "spectral": lambda **o: qnhe.generalized_eigenvalues(*PENCIL, method="spectral", **o),
    "search": lambda **o: qnhe.generalized_eigenvalues(
        *PENCIL, method="search", precision=0.2, **o
    ),
}
BOUNDS = [
    *(intervals.least_chance, intervals.most_chance, intervals.vote_between),
    *(intervals.hoeffding_radius, intervals.hoeffding_shots),
    *(intervals.chi_radius, intervals.normal_radius),
]
STEERING = {0.01, 0.05}  # Pilots and glances, on which no error bar rests.


def test_a_budget_cannot_be_overdrawn():
    budget = RiskBudget(0.01)
    assert budget.take(0.75, among=3) == pytest.approx(0.0025)
    with pytest.raises(AssertionError, match="overdrawn"):
        budget.take(0.26)
    assert budget.take(0.25) == pytest.approx(0.0025)


def test_falling_shares_fill_a_budget():
    assert 0.999 < sum(falling_share(k) for k in range(1, 2000)) < 1


@pytest.mark.parametrize("name", CALLS)
def test_every_solver_keeps_its_confidence(name, monkeypatch):
    """What is taken from the run adds up to no more than 1 − confidence, and reaches the bounds."""
    risk = 1e-4
    risks = []
    budgets = []

    def watched(bound):
        def call(*arguments, **named):
            risks.append(inspect.signature(bound).bind(*arguments, **named).arguments["risk"])
            return bound(*arguments, **named)

        return call

    def result(run, *arguments, finish=Run.result, **fields):
        budgets.append(run.budget)
        return finish(run, *arguments, **fields)

    CALLS[name](dry_run=True)  # This imports the solver's modules.
    for module in [module for key, module in sys.modules.items() if key.startswith("qnhe.")]:
        for bound in BOUNDS:
            if vars(module).get(bound.__name__) is bound:
                monkeypatch.setattr(module, bound.__name__, watched(bound))
    monkeypatch.setattr(Run, "result", result)
    CALLS[name](confidence=1 - risk, seed=1)
    spent = budgets[-1].total * budgets[-1].taken
    assert risk / 2 < spent <= risk * (1 + 1e-8)
    used = set(risks) - (STEERING if name.startswith("steady") else set())
    assert 0 < max(used) <= spent * (1 + 1e-8)
