import shutil
from pathlib import Path

import numpy as np
import pytest

import qnhe
from tests.backends.contract import flipped
from tests.standins.adaptive import balance
from tests.standins.server import TOKEN, Fault

ONE = [flipped(1, [0], [0])]
FAULTS = [429, 500, 502, 503, 504, "drop", "garble"]


def run(vendor, folder="run", **options):
    return balance(backend=vendor.backend, seed=3, yes=True, run_dir=folder, **options)


def test_no_failed_submission_leads_to_a_second_job(vendor):
    backend = qnhe.get_backend(vendor.backend)
    faults = [Fault(kind, acted) for kind in FAULTS for acted in (False, True)]
    for number, fault in enumerate(faults, start=1):
        vendor.fail_submissions(fault)
        assert sum(backend.sample(ONE, 50)[0].values()) == 50
        assert len(vendor.jobs) == number, fault


def test_a_job_that_is_listed_late_is_waited_for(vendor):
    vendor.fail_submissions(Fault(504, acted=True))
    vendor.unlisted = 3
    qnhe.get_backend(vendor.backend).sample(ONE, 50)
    assert len(vendor.submissions) == 1


def test_a_twin_that_is_listed_too_late_is_cancelled(vendor):
    vendor.fail_submissions(Fault(504, acted=True))
    vendor.unlisted = 4
    qnhe.get_backend(vendor.backend).sample(ONE, 50)
    assert [job["cancelled"] for job in vendor.jobs.values()] == [True, False]


def test_a_job_that_cannot_be_looked_up_is_not_sent_again(ionq, cli):
    def fault(request):
        if request.path.endswith("/jobs"):
            return Fault(502) if request.submits else Fault(403)
        return None

    ionq.fault = fault
    for _ in range(2):
        with pytest.raises(qnhe.RunError, match="may or may not have received"):
            run(ionq)
    assert len(ionq.submissions) == 1
    assert cli("runs", "cancel", "run", "--forget")[0] == 0
    ionq.fault = lambda request: Fault(403) if "limit" in request.query else None
    assert run(ionq).cost.circuits == 12


def test_a_storm_of_faults_changes_nothing(vendor):
    calm, jobs = run(vendor, "calm"), vendor.contents()
    vendor.jobs.clear()
    generator = np.random.default_rng(0)

    def fault(request):
        if "/jobs" in request.path and generator.random() < 0.3:
            kind = FAULTS[generator.integers(len(FAULTS))]
            return Fault(kind, acted=generator.random() < 0.5)
        return None

    vendor.fault, vendor.polls = fault, 2
    assert run(vendor, "stormy").to_dict() == calm.to_dict()
    assert vendor.contents() == jobs


@pytest.mark.parametrize(
    ("ending", "cause"),
    [("failed", "failed: .*The budget is spent"), ("cancelled", "was cancelled")],
)
def test_a_job_that_ends_badly_is_named_and_only_it_is_sent_again(vendor, ending, cause):
    vendor.ending = lambda number: ending if number == 2 else "completed"
    with pytest.raises(qnhe.RunError, match=f"job-2 .*{cause}.*qnhe runs resume run"):
        run(vendor)
    summary = qnhe.open_run("run").summary()
    assert (summary["status"], summary["shots"]) == (ending, 1200)
    with pytest.raises(qnhe.InputError, match="--yes"):
        balance(backend=vendor.backend, run_dir="run")
    assert run(vendor).cost.shots == 2400
    assert len(vendor.jobs) == 5


def test_circuits_that_finished_inside_a_failed_job_are_kept(ionq):
    ionq.ending = lambda number: "completed" if number else "failed"
    ionq.finished_children = 2
    ionq.backend = qnhe.get_backend(ionq.backend, packing=False)
    with pytest.raises(qnhe.RunError, match="failed"):
        run(ionq)
    assert [sum(counts.values()) for counts in qnhe.open_run("run").counts()[0]] == [200, 200, 0]
    run(ionq)
    assert ionq.submissions[1]["type"] == "ionq.circuit.v1"


def test_a_refused_job_names_the_reply_and_is_not_retried(vendor):
    vendor.fail_submissions(Fault(400))
    with pytest.raises(qnhe.RunError, match=r"refused a job.*400"):
        run(vendor)
    assert len(vendor.submissions) == 1


@pytest.mark.parametrize("fault", [None, Fault("hang"), Fault(503)])
def test_the_timeout_holds_in_a_queue_a_hung_request_and_an_outage(vendor, fault):
    vendor.polls = 10**9
    vendor.fault = lambda request: fault if "/jobs/" in request.path else None
    slow = qnhe.get_backend(vendor.backend, retry_delay=0.1)
    with pytest.raises(qnhe.RunError, match="Timed out after 1 s"):
        balance(backend=slow, seed=3, yes=True, run_dir="run", timeout=1)
    vendor.polls, vendor.fault = 0, lambda request: None
    run(vendor)
    assert len(vendor.jobs) == 4


def test_cancelling_keeps_finished_counts_and_the_run_can_go_on(vendor, cli):
    def outage(request):
        return Fault(503) if "job-1" in request.path else None

    vendor.fault = outage
    with pytest.raises(qnhe.RunError, match="503"):
        run(vendor)
    vendor.fault = lambda request: None
    assert cli("runs", "cancel", "run")[:2] == (0, "Cancelled job-1\n")
    assert vendor.jobs["job-1"]["cancelled"]
    summary = qnhe.open_run("run").summary()
    assert (summary["status"], summary["shots"]) == ("cancelled", 600)
    run(vendor)
    assert len(vendor.jobs) == 5


def test_lost_batch_files_are_fetched_again_and_not_paid_for(vendor):
    first = run(vendor)
    shutil.rmtree("run/batches")
    assert balance(backend=vendor.backend, run_dir="run").value == first.value
    assert len(vendor.submissions) == 4


def test_a_finished_run_needs_no_service_and_holds_no_credential(vendor, capsys):
    first = balance(backend=vendor.backend, yes=True)
    vendor.requests.clear()
    assert balance(backend=vendor.backend).to_dict() == first.to_dict()
    assert not vendor.requests
    (folder,) = Path("qnhe-runs").iterdir()
    assert len(list(folder.glob("circuits/*"))) == 4
    written = b"".join(file.read_bytes() for file in folder.rglob("*") if file.is_file())
    output, errors = capsys.readouterr()
    assert TOKEN not in f"{written}{first.to_json()}{errors}"
    assert not output
    assert "has finished" in errors
