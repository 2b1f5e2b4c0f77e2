"""Sessions, batches, the sampler's options, and a user's own sampler on a device."""

import math

import pytest
import qiskit_ibm_runtime as runtime

import qnhe
from qnhe.backends.remote.ibm import _api_url
from qnhe.circuits.experiments import Bound
from tests.backends.contract import flipped
from tests.standins.adaptive import ANGLE, PROBE, balance
from tests.standins.ibm import program_of
from tests.standins.server import Fault
from tests.support import run_example


@pytest.fixture
def device(ibm):
    return runtime.QiskitRuntimeService(url_resolver=_api_url).backend("ibm_manila")


def quickly(backend):
    return qnhe.get_backend(backend, retry_delay=0.001)


def sessions_of(ibm):
    return [job["body"].get("session_id") for job in ibm.jobs.values()]


@pytest.mark.parametrize(("kind", "mode"), [("Session", "dedicated"), ("Batch", "batch")])
def test_a_session_that_is_passed_takes_every_job_once_and_stays_open(ibm, device, kind, mode):
    ibm.fail_submissions(Fault(504, acted=True))
    result = balance(backend=quickly(getattr(runtime, kind)(device)), yes=True)
    assert (result.backend, set(sessions_of(ibm))) == ("ibm:ibm_manila", {"session-0"})
    assert len(set(ibm.contents())) == len(ibm.jobs) > 1
    assert (ibm.sessions["session-0"]["mode"], ibm.sessions["session-0"]["accepting_jobs"]) == (
        mode,
        True,
    )


def test_an_open_session_is_used_for_its_own_device_only(ibm, device):
    one = [flipped(1, [0], [0])]
    earlier = quickly(ibm.backend)
    with runtime.Session(device):
        for backend in (
            earlier,
            quickly(device),
            quickly(ibm.backend),
            quickly("ibm:ibm_fractional"),
        ):
            backend.sample(one, 10)
        earlier.sample(one, 10)
    earlier.sample(one, 10)
    assert sessions_of(ibm) == ["session-0"] * 3 + [None, "session-0", None]


def test_a_run_outlives_its_session(ibm, device):
    with runtime.Session(device) as session, pytest.raises(qnhe.RunError, match="max-shots"):
        balance(backend=session, yes=True, max_shots=600)
    with pytest.raises(qnhe.RunError, match="session is closed"):
        balance(backend=session, yes=True)
    assert balance(backend=runtime.Batch(device), yes=True).cost.circuits == 12
    assert sessions_of(ibm) == ["session-0"] + ["session-1"] * (len(ibm.jobs) - 1)


def test_the_settings_reach_the_job_and_twirled_counts_are_right(ibm):
    backend = qnhe.get_backend(
        ibm.backend, runtime_twirling=True, dynamical_decoupling="XY4", max_execution_time=90
    )
    counts = backend.sample([flipped(3, [0], [2, 0])], 100)[0]
    assert (sum(counts.values()), counts["10"] > 90) == (100, True)
    (job,) = ibm.submissions
    program = program_of(job)
    sent = program.passthrough_data["post_processor"]["options"]
    assert (program.shots, program.items[0].shape, job["cost"]) == (64, (2,), 90)
    assert (
        sent["dynamical_decoupling"]["enable"],
        sent["dynamical_decoupling"]["sequence_type"],
    ) == (True, "XY4")


def test_twirled_sweeps_keep_their_order(ibm):
    sweep = [Bound(PROBE, {ANGLE: angle}) for angle in (0, math.pi, 0)]
    counts = qnhe.get_backend(ibm.backend, runtime_twirling=True).sample(sweep, 100)
    assert [max(each, key=each.get) for each in counts] == ["0", "1", "0"]


def test_a_users_sampler_brings_its_session_and_options_and_is_left_as_it_was(ibm, device):
    options = {"environment": {"job_tags": ["mine"]}, "execution": {"rep_delay": 1e-4}}
    sampler = runtime.SamplerV2(runtime.Batch(device), options | {"max_execution_time": 30})
    with pytest.raises(qnhe.InputError, match="--yes"):
        balance(backend=sampler)
    balance(backend=sampler, yes=True, run_dir="run")
    job = ibm.submissions[0]
    assert (job["session_id"], job["cost"], job["tags"][0]) == ("session-0", 30, "mine")
    assert job["params"]["options"]["rep_delay"] == 1e-4
    assert sampler.options.environment.job_tags == ["mine"]
    assert qnhe.open_run("run").summary()["settings"]["max_execution_time"] == 30


def test_an_unknown_sequence_is_refused():
    with pytest.raises(qnhe.InputError, match="XX, XpXm, XY4"):
        qnhe.get_backend("ibm:ibm_fez", dynamical_decoupling="CPMG")


@pytest.mark.slow
def test_the_manuals_example(ibm, device):
    assert run_example("IBM sessions and batches", device=device).backend == "ibm:ibm_manila"
    assert set(sessions_of(ibm)) == {"session-0"}
