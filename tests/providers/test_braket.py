import json

import pytest
from qiskit import QuantumCircuit

import qnhe
from qnhe.backends.remote.delivery import Watcher
from qnhe.backends.remote.records import JobEntry, Record
from qnhe.compilation.forte import to_native
from tests.backends.contract import check_backend, flipped
from tests.providers.support import quickly, run
from tests.standins.adaptive import PROBE, balance
from tests.standins.braket import GARNET, SIMULATOR, gates_in
from tests.standins.server import Fault


def test_native_gates_arrive_verbatim_and_one_for_one(aws):
    circuit = PROBE.assign_parameters([1.0])
    quickly(aws.open_backend(), twirling=False).sample([circuit], 100)
    source = json.loads(aws.submissions[0]["action"])["source"]
    assert "#pragma braket verbatim" in source
    native = [step.name for step in to_native(circuit) if step.name != "measure"]
    assert sorted(name for name, _, _ in gates_in(source)) == sorted(native)


def test_too_few_shots_are_drawn_from_the_least_that_forte_takes(aws):
    (counts,) = quickly(aws.open_backend()).sample([PROBE.assign_parameters([1.5])], 30)
    assert (sum(counts.values()), len(counts), aws.submissions[0]["shots"]) == (30, 2, 100)


def test_a_circuit_with_too_many_gates_stops_its_batch_before_any_task(aws):
    long = QuantumCircuit(2, 1)
    for k in range(700):
        long.rx(k, [0, 1])
        long.rzz(0.3, 0, 1)
    long.measure(0, 0)
    with pytest.raises(qnhe.InputError, match="Braket takes 2,000"):
        quickly(aws.open_backend()).sample([flipped(1, [], [0]), long], 100)
    assert not aws.submissions


@pytest.mark.parametrize("arn", [GARNET, SIMULATOR])
def test_other_devices_keep_the_contract(aws, arn):
    backend = quickly(aws.open_backend(arn))
    check_backend(backend, slack=0)
    assert (backend.capabilities.noisy, backend.capabilities.paid) == (arn == GARNET, True)
    fidelity = balance(backend=backend, dry_run=True).plan.least.largest.fidelity
    assert (fidelity < 0.995) == (arn == GARNET)


def test_a_retired_device_gets_no_task(aws):
    aws.status = "RETIRED"
    with pytest.raises(qnhe.InputError, match="retired"):
        run(aws.open_backend())
    assert not aws.submissions


def test_the_clients_own_retries_make_no_second_task(aws, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "3")
    aws.fail_submissions(Fault(504, acted=True))
    quickly(aws.open_backend()).sample([flipped(1, [0], [0])], 100)
    assert (len(aws.submissions), len(aws.jobs)) == (2, 1)


def test_a_job_that_the_provider_sent_is_collected_with_its_partial_results(aws):
    """Format 1 kept the provider's id, which joins those of several tasks."""
    theirs = aws.open_backend()
    job_id = theirs.run([flipped(2, [0], [0, 1]), flipped(2, [1], [1])] * 2, shots=100).job_id()
    order = job_id.split(";")
    aws.ending = lambda number: "failed" if aws.jobs[order[2]]["number"] == number else "completed"
    record = Record(None, "key", 1e9, [100] * 4)
    record.jobs.append(JobEntry("tag", [0, 1, 2, 3], 100, "submitted", job_id))
    quickly(theirs).collect(record, Watcher())
    assert record.merged() == [{"01": 100}, {"1": 100}, {}, {"1": 100}]
