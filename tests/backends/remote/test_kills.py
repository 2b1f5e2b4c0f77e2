"""A run is stopped before and after each write and each request, and started again."""

import multiprocessing
import signal
from pathlib import Path

import numpy as np
import pytest

import qnhe
from tests.standins.adaptive import balance
from tests.standins.kills import at_each_step, run_until_killed

VERDICTS = ("outside", "inside", "inside", "inside", "outside")


class Killed(BaseException):
    pass


def stop():
    raise Killed


def survives(vendor, solver, interrupt, points):
    """Check that ``interrupt(step, options)`` at so many steps changes neither answer nor jobs."""
    options = {"backend": qnhe.get_backend(vendor.backend), "seed": 3, "yes": True}
    with at_each_step(None, stop) as steps:
        calm = solver(**options, run_dir="calm")
    jobs, total = vendor.contents(), next(steps)
    assert total >= points
    for step in np.linspace(0, total - 1, points).round().astype(int).tolist():
        vendor.jobs.clear()
        interrupt(step, options | {"run_dir": f"run-{step}"})
        assert solver(**options, run_dir=f"run-{step}").to_dict() == calm.to_dict(), step
        assert vendor.contents() == jobs, step
    return calm


def test_an_adaptive_run_survives_interruption(ionq):
    def interrupt(step, options):
        with pytest.raises(Killed), at_each_step(step, stop):
            balance(**options)

    survives(ionq, balance, interrupt, points=20)


@pytest.mark.slow
@pytest.mark.parametrize("solver", [balance, qnhe.exceptional_point_experiment])
def test_a_run_survives_being_killed(vendor, solver):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["tests.standins.kills", "qiskit_ibm_runtime", "qiskit_ionq", "qnhe.solvers.experiment"]
    )

    def interrupt(step, options):
        options = options | {"backend": vendor.backend}
        arguments = (solver, options, step, vendor.environment, Path.cwd())
        process = context.Process(target=run_until_killed, args=arguments)
        process.start()
        process.join()
        assert process.exitcode == -signal.SIGKILL

    result = survives(vendor, solver, interrupt, points=20)
    assert getattr(result, "verdicts", VERDICTS) == VERDICTS
