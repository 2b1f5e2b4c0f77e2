"""What holds on both routes."""

import itertools
import json
import multiprocessing
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2

import qnhe
from qnhe.backends.remote.delivery import Watcher
from qnhe.backends.remote.records import Record
from tests.backends.contract import check_backend, flipped
from tests.providers.support import ids_in, quickly, run, run_until_killed
from tests.standins.adaptive import balance
from tests.standins.kills import at_each_step
from tests.standins.server import TOKEN, Fault
from tests.support import run_example

POINTS = 20
VERDICTS = ("outside", "inside", "inside", "inside", "outside")


def spread(total):
    assert total >= POINTS
    return np.linspace(0, total - 1, POINTS).round().astype(int).tolist()


def test_forte_keeps_the_contract(reseller):
    check_backend(quickly(reseller.open_backend()), slack=0.02)


def test_the_manuals_example_for_braket(aws, monkeypatch):
    made_up = {"AWS_ACCESS_KEY_ID": "stand-in-key", "AWS_SECRET_ACCESS_KEY": "stand-in-secret"}
    made_up |= {"AWS_REGION": "us-east-1", "AMZN_BRAKET_OUT_S3_BUCKET": "bucket"}
    for name, value in made_up.items():
        monkeypatch.setenv(name, value)
    result = run_example("Amazon Braket")
    assert result.verdicts == VERDICTS
    bill = sum(0.3 + 0.08 * task["body"]["shots"] for task in aws.jobs.values())
    assert result.cost.dollars == pytest.approx(bill)
    assert bill <= 200


def test_the_manuals_example_for_azure(workspace):
    opened = workspace.open_backend().provider.get_workspace()
    result = run_example("Azure Quantum", workspace=opened)
    assert result.verdicts == VERDICTS
    bill = 0
    for job in workspace.jobs.values():
        gates = json.loads(job["body"]["input"])["circuit"]
        shot = sum(0.001121 if gate["gate"] == "zz" else 0.0001645 for gate in gates)
        bill += max(25.79, shot * job["body"]["inputParams"]["shots"])
    assert result.cost.dollars == pytest.approx(bill, rel=0.1)
    assert bill <= 200


def test_a_dry_run_counts_as_on_forte_and_sends_nothing(reseller):
    backend = reseller.open_backend()
    plans = [
        balance(backend=each, dry_run=True).plan
        for each in (quickly(backend, packing=False), "aer:forte")
    ]
    assert plans[0].least.largest == plans[1].least.largest
    assert plans[0].least.largest.fidelity < 0.995
    assert balance(target=backend, dry_run=True).plan.least.largest.target == "forte"
    for paid in (backend, BackendSamplerV2(backend=backend)):
        with pytest.raises(qnhe.InputError, match="--yes"):
            balance(backend=paid)
    assert not reseller.jobs


def test_a_calibration_is_split_under_the_limit_on_shots(reseller):
    assert run(reseller.open_backend(), readout_correction=True).cost.shots > 20_000
    counts = quickly(reseller.open_backend()).sample([flipped(2, [0], [0, 1])], 10_001)
    assert counts == [{"01": 10_001}]


def test_a_refusal_comes_with_its_reason_and_loses_nothing(reseller):
    backend = reseller.open_backend()
    refusal = (402, "ServiceQuotaExceededException", "Your spending limit is reached")
    reseller.refusal = lambda number: refusal if number == 2 else None
    with pytest.raises(qnhe.RunError, match=r"refused a job.*spending limit is reached"):
        run(backend)
    assert ids_in("run") == set(reseller.jobs)
    reseller.refusal = lambda number: None
    assert run(backend).cost.circuits == len(reseller.jobs)


def test_one_failed_job_leaves_the_others_results(reseller):
    backend = reseller.open_backend()
    reseller.ending = lambda number: "failed" if number == 1 else "completed"
    with pytest.raises(qnhe.RunError, match=r"failed.*The budget is spent"):
        run(backend)
    assert [bool(counts) for counts in qnhe.open_run("run").counts()[0]] == [True, False, True]
    assert run(backend).cost.circuits + 1 == len(reseller.jobs)


@pytest.mark.parametrize("listed", [True, False])
def test_no_failed_submission_is_paid_for_twice(reseller, listed):
    backend = quickly(reseller.open_backend())
    reseller.unlisted = 0 if listed else 10**6
    kinds = [429, 500, 504, "drop", "garble"]
    for number, fault in enumerate(itertools.product(kinds, (False, True)), start=1):
        reseller.fail_submissions(Fault(*fault))
        assert backend.sample([flipped(1, [0], [0])], 100) == [{"1": 100}]
        assert len(reseller.jobs) == number, fault


def test_a_packed_run_is_interrupted_and_pays_once(reseller):
    def stop(*progress):
        raise KeyboardInterrupt

    backend = reseller.open_backend()
    calm = run(backend, "calm", packing=True)
    jobs = reseller.contents()
    assert len(jobs) < calm.cost.circuits
    reseller.jobs.clear()
    reseller.polls = 1
    with pytest.raises(KeyboardInterrupt):
        run(backend, packing=True, progress=stop)
    assert run(backend, packing=True).to_dict() == calm.to_dict()
    assert reseller.contents() == jobs


def test_queued_jobs_are_cancelled(reseller):
    def stop(*progress):
        raise KeyboardInterrupt

    backend = reseller.open_backend()
    reseller.ending = lambda number: "queued" if number else "completed"
    with pytest.raises(KeyboardInterrupt):
        run(backend, progress=stop)
    assert qnhe.open_run("run").cancel(backend=backend) == list(reseller.jobs)[1:]
    assert [job["cancelled"] for job in reseller.jobs.values()] == [False, True, True]
    reseller.ending = lambda number: "completed"
    assert run(backend).cost.circuits + 2 == len(reseller.jobs)
    kept = b"".join(file.read_bytes() for file in Path("run").rglob("*.*"))
    assert not any(secret in kept for secret in (TOKEN.encode(), b"stand-in-s"))


def test_jobs_are_collected_without_their_circuits(reseller):
    def stop(*progress):
        raise KeyboardInterrupt

    backend = quickly(reseller.open_backend())
    record = Record(None, "key", 1e9, [100, 50])
    batch = [(flipped(3, [0], [2, 0]), 100), (flipped(3, [2], [2, 1, 0]), 50)]
    reseller.polls = 2
    with pytest.raises(KeyboardInterrupt):
        backend.deliver(batch, record, Watcher(progress=stop))
    backend.collect(record, Watcher())
    assert record.counts == [{"10": 100}, {"001": 50}]


def test_a_run_is_killed_at_twenty_points(reseller):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["tests.providers.support", "qiskit_braket_provider", "azure.quantum.qiskit"]
    )
    backend = reseller.open_backend()
    reseller.idempotent = False
    with at_each_step(None, None) as steps:
        calm = run(backend, "calm")
    jobs = reseller.contents()
    for step in spread(next(steps)):
        reseller.jobs.clear()
        folder = Path(f"run-{step}").resolve()
        arguments = (reseller.open_backend, dict(os.environ), folder, step)
        process = context.Process(target=run_until_killed, args=arguments)
        process.start()
        process.join()
        assert process.exitcode == -signal.SIGKILL
        if reseller.jobs:  # At most the one that was in flight is known by its tag alone.
            assert len(set(reseller.jobs) - ids_in(folder)) <= 1
        assert run(backend, folder).to_dict() == calm.to_dict(), step
        assert (reseller.contents(), ids_in(folder)) == (jobs, set(reseller.jobs)), step


def test_a_run_times_out_at_twenty_points(reseller):
    backend = reseller.open_backend()
    reseller.idempotent = False
    reseller.requests.clear()
    calm = run(backend, "calm")
    jobs = reseller.contents()
    for step in spread(len(reseller.requests)):
        reseller.jobs.clear()
        requests = itertools.count()
        hang = Fault("hang", acted=True)
        reseller.fault = lambda _, n=requests, step=step, hang=hang: (
            hang if next(n) == step else None
        )
        with pytest.raises(qnhe.RunError, match="Timed out"):
            run(backend, f"run-{step}", timeout=1.5)
        reseller.fault = lambda request: None
        assert run(backend, f"run-{step}").to_dict() == calm.to_dict(), step
        assert (reseller.contents(), ids_in(f"run-{step}")) == (jobs, set(reseller.jobs)), step
