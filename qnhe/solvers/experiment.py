"""The trapped-ion experiment of Yang, Leng, Wu and Lin, on any backend."""

from __future__ import annotations

from typing import Unpack

from qnhe import limits
from qnhe.algorithms.pseudospectra.experiment import ExperimentResult, run_experiment
from qnhe.algorithms.pseudospectra.frugal import run_frugal_experiment
from qnhe.estimation.run import Run
from qnhe.solvers.options import Options
from qnhe.solvers.session import solve


def exceptional_point_experiment(
    *, steps: int = 1, design: str | None = None, **options: Unpack[Options]
) -> ExperimentResult:
    """Decide whether z = 0, ±0.05 and ±0.1 are in the 0.002-pseudospectrum of X − iZ.

    The circuits are synthesised from a classical decomposition, so they test a device rather than
    estimate something unknown.

    Args:
        steps: Dissipative steps before each measurement. One step is tuned to suffice; the paper
            took five.
        design: ``"paper"`` takes 25 circuits of 2000 shots at each point. ``"frugal"`` takes 7 of
            200 shots, and 7 more if the verdict needs them, and gives wider intervals. The default
            is ``"frugal"`` on a paid device, or with a tariff, and otherwise ``"paper"``.
        **options: The options that every solver takes.
    """
    if design is not None:
        limits.one_of("design", design, ("paper", "frugal"))
    request = {"steps": limits.whole("steps", steps), "design": design}
    return solve("exceptional_point_experiment", ExperimentResult, _run, request, options)


def _run(run: Run, *, steps: int, design: str | None) -> ExperimentResult:
    frugal = design == "frugal" if design else run.backend.capabilities.priced
    return (run_frugal_experiment if frugal else run_experiment)(run, steps=steps)
