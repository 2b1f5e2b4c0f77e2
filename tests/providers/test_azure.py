import json

import pytest

from qnhe.backends.remote.delivery import Watcher
from qnhe.backends.remote.records import JobEntry, Record
from tests.backends.contract import check_backend, flipped
from tests.providers.support import quickly
from tests.standins.adaptive import PROBE, balance
from tests.standins.azure import QIR, SIMULATOR
from tests.standins.server import Fault

ONE = [flipped(1, [0], [0])]


@pytest.mark.parametrize(
    ("options", "settings", "shots", "sent"),
    [
        ({}, {}, 1000, False),
        ({}, {"debiasing": True}, 1000, True),
        ({}, {"debiasing": True}, 499, False),
        ({"error-mitigation": {"debias": True}}, {}, 1000, True),
    ],
)
def test_debiasing_is_always_stated(workspace, options, settings, shots, sent):
    theirs = workspace.open_backend()
    theirs.options.update_options(**options)
    quickly(theirs, **settings).sample(ONE, shots)
    stated = {"shots": shots, "error-mitigation": {"debias": sent}}
    assert workspace.submissions[0]["inputParams"] == stated


@pytest.mark.parametrize("form", [{}, {"input_data_format": "ionq.circuit.v1", "gateset": "qis"}])
def test_each_form_of_the_backend_sends_native_gates(workspace, form):
    quickly(workspace.open_backend(**form)).sample([PROBE.assign_parameters([1.0])], 100)
    (job,) = workspace.jobs.values()
    gates = json.loads(job["body"]["input"])["circuit"]
    assert {gate["gate"] for gate in gates} <= {"gpi", "gpi2", "zz"}


@pytest.mark.parametrize("options", [{}, {"noise": {"model": "forte-1", "seed": 5}}])
def test_the_simulator_is_free_and_noisy_only_with_a_model(workspace, options):
    theirs = workspace.open_backend(SIMULATOR)
    theirs.options.update_options(**options)
    backend = quickly(theirs)
    check_backend(backend, slack=0.02)
    assert (backend.capabilities.paid, backend.capabilities.noisy) == (False, bool(options))
    seeds = {job["inputParams"].get("noise", {}).get("seed") for job in workspace.submissions}
    assert len(seeds) == (len(workspace.jobs) if options else 1)


def test_a_qir_target_is_run_by_its_provider_and_found_by_name(workspace):
    backend = quickly(workspace.open_backend(QIR))
    workspace.fail_submissions(Fault("garble", acted=True))
    assert backend.sample([flipped(2, [0], [0, 1])], 10) == [{"01": 10}]
    assert len(workspace.jobs) == 1
    assert balance(backend=backend, dry_run=True).plan.least.largest.fidelity < 0.995


def test_a_conflict_after_the_clients_own_retry_is_no_refusal(workspace):
    workspace.fail_submissions(Fault(504, acted=True))
    assert quickly(workspace.open_backend(QIR)).sample(ONE, 10) == [{"1": 10}]
    assert len(workspace.jobs) == 1


def test_a_job_that_the_provider_sent_is_collected(workspace):
    theirs = workspace.open_backend()
    job_id = theirs.run(flipped(2, [0], [0, 1]), shots=100).job_id()
    record = Record(None, "key", 1e9, [100])
    record.jobs.append(JobEntry("tag", [0], 100, "submitted", job_id))
    quickly(theirs).collect(record, Watcher())
    assert record.counts == [{"01": 100}]
