"""The trapped-ion experiment of Yang, Leng, Wu and Lin, on any backend."""

from __future__ import annotations

from typing import Unpack

from qnhe import limits
from qnhe.algorithms.pseudospectra.experiment import ExperimentResult, run_experiment
from qnhe.solvers.options import Options
from qnhe.solvers.session import solve


def exceptional_point_experiment(*, steps: int = 1, **options: Unpack[Options]) -> ExperimentResult:
    """Decide whether z = 0, ±0.05 and ±0.1 are in the 0.002-pseudospectrum of X − iZ.

    Each point takes 25 circuits of 2000 shots. The circuits are synthesised from a classical
    decomposition, so they test a device rather than estimate something unknown.

    Args:
        steps: Dissipative steps before each measurement. One step is tuned to suffice; the paper
            took five.
        **options: The options that every solver takes.
    """
    request = {"steps": limits.whole("steps", steps)}
    return solve("exceptional_point_experiment", ExperimentResult, run_experiment, request, options)
