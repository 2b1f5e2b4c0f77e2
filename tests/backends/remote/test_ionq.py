import json
import sys
from pathlib import Path

import numpy as np
import pytest

import qnhe
from qnhe.backends.outcomes import whole_shots
from tests.backends.contract import check_backend, flipped
from tests.standins.adaptive import PROBE, balance
from tests.standins.server import TOKEN, Fault


@pytest.mark.parametrize("gateset", ["native", "qis"])
@pytest.mark.parametrize(
    ("device", "settings"),
    [
        ("forte-1", {}),
        ("forte-enterprise-1", {}),
        ("simulator", {}),
        ("simulator", {"noise_model": "forte-1"}),
    ],
)
def test_counts_are_right_although_results_come_reordered(ionq, device, settings, gateset):
    backend = qnhe.get_backend(f"ionq:{device}", gateset=gateset, seed=1, **settings)
    check_backend(backend, slack=0.02)
    assert {job["input"]["gateset"] for job in ionq.submissions} == {gateset}
    assert backend.capabilities.paid == (device != "simulator")
    assert backend.capabilities.noisy == (device != "simulator" or bool(settings))


def test_children_are_matched_by_name_when_their_ids_come_reordered(ionq):
    ionq.shuffled = True
    check_backend(qnhe.get_backend(ionq.backend), slack=0.02)


def test_children_are_matched_by_id_when_they_cannot_be_listed(ionq):
    ionq.fault = lambda request: Fault(404) if "parent_job_id" in request.query else None
    check_backend(qnhe.get_backend(ionq.backend), slack=0.02)


def test_a_job_claims_only_its_own_qubits_and_shots(ionq):
    qnhe.get_backend(ionq.backend).sample([flipped(3, [0], [0, 2])], 137)
    (job,) = ionq.submissions
    assert (job["type"], job["shots"], job["input"]["qubits"]) == ("ionq.circuit.v1", 137, 3)


@pytest.mark.parametrize(
    ("settings", "shots", "sent"),
    [({}, 1000, False), ({"debiasing": True}, 1000, True), ({"debiasing": True}, 499, False)],
)
def test_debiasing_is_always_stated(ionq, settings, shots, sent):
    qnhe.get_backend(ionq.backend, **settings).sample([flipped(1, [0], [0])], shots)
    assert ionq.submissions[0]["settings"] == {"error_mitigation": {"debiasing": sent}}


def test_jobs_are_split_under_the_limits(ionq):
    backend = qnhe.get_backend(ionq.backend, circuits_per_job=2)
    counts = backend.sample([flipped(2, [0], [0, 1]), flipped(2, [1], [0, 1])], [25_001, 10])
    assert counts == [{"01": 25_001}, {"10": 10}]
    assert all(job["shots"] <= 10_000 for job in ionq.submissions)
    assert all(len(job["input"].get("circuits", [])) <= 2 for job in ionq.submissions)


def test_the_ideal_simulator_is_drawn_from_once_with_the_seed(ionq):
    circuits = [PROBE.assign_parameters([1.0])] * 2
    first, again = (
        qnhe.get_backend("ionq:simulator", seed=5).sample(circuits, 10**8) for _ in range(2)
    )
    assert first == again
    assert first[0] != first[1]
    assert len(ionq.submissions) == 2


def test_rounding_keeps_every_shot_and_every_rare_outcome():
    assert sorted(whole_shots(np.full(3, 1 / 3), 100, seed=0)) == [33, 33, 34]
    rare = [whole_shots(np.array([0.998, 0.002]), 100, seed)[1] for seed in range(2000)]
    assert np.mean(rare) == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize("fault", [Fault(500), Fault("garble"), Fault("drop"), Fault(200)])
def test_a_failed_lookup_is_an_error_and_not_a_four_qubit_device(ionq, fault):
    ionq.fault = lambda request: fault
    with pytest.raises(qnhe.RunError, match="ionq:forte-1"):
        qnhe.get_backend(ionq.backend)


@pytest.mark.parametrize("device", ["forte-9", "frote-1", "aria-1"])
def test_an_unknown_device_is_refused_with_the_known_ones(ionq, cli, device):
    code, _, errors = cli("demo", "--backend", f"ionq:{device}", "--yes")
    assert code == 2
    assert device in errors
    assert "ionq:forte-1" in errors


def test_a_url_in_the_settings_outranks_the_environment_and_a_dotenv_file(ionq, monkeypatch):
    monkeypatch.setenv("QISKIT_IONQ_API_URL", f"{ionq.address}/environment")
    dotenv = {"QISKIT_IONQ_API_URL": f"{ionq.address}/dotenv", "IONQ_API_KEY": "stale"}
    monkeypatch.setattr("qiskit_ionq.helpers.dotenv_values", lambda: dotenv)
    qnhe.get_backend(ionq.backend, url=ionq.url).sample([flipped(1, [], [0])], 10)
    assert all(request.path.startswith("/v0.4/") for request in ionq.requests)


def test_the_environment_outranks_a_dotenv_file_which_fills_its_gaps(ionq, monkeypatch):
    monkeypatch.delenv("IONQ_API_KEY")
    dotenv = {"QISKIT_IONQ_API_URL": f"{ionq.address}/dotenv", "IONQ_API_KEY": TOKEN}
    monkeypatch.setattr("qiskit_ionq.helpers.dotenv_values", lambda: dotenv)
    assert qnhe.get_backend(ionq.backend).sample([flipped(1, [], [0])], 10) == [{"0": 10}]


def test_a_wrong_token_is_named_but_not_shown(ionq, cli, monkeypatch):
    monkeypatch.setenv("IONQ_API_KEY", "mistyped-secret")
    with pytest.raises(qnhe.RunError, match=r"401.*token is valid") as refusal:
        balance(backend=ionq.backend, yes=True)
    assert "mistyped-secret" not in str(refusal.value)
    assert not Path("qnhe-runs").exists()


def test_a_missing_token_or_extra_is_named_before_any_request(ionq, cli, monkeypatch):
    monkeypatch.delenv("IONQ_API_KEY")
    code, _, errors = cli("demo", "--backend", "ionq:forte-1", "--yes")
    assert (code, "Set IONQ_API_KEY" in errors) == (2, True)
    monkeypatch.setitem(sys.modules, "qiskit_ionq.helpers", None)
    code, _, errors = cli("demo", "--backend", "ionq:forte-1", "--yes")
    assert (code, "[ionq]" in errors) == (2, True)
    assert balance(backend="ionq:forte-1", dry_run=True).plan is not None
    assert not ionq.requests


def test_the_price_is_the_vendors_estimate(ionq):
    circuit = PROBE.assign_parameters([1.0])
    tasks = [(circuit, 2000, 5), (circuit, 30_000, 1)]
    assert qnhe.get_backend(ionq.backend, packing=False).price(tasks) == "206.32 USD"  # 8 minimums
    assert not ionq.submissions


@pytest.mark.filterwarnings("ignore::qiskit_ionq.exceptions.IonQTranspileLevelWarning")
def test_the_providers_own_backend_gets_the_same_care(ionq):
    from qiskit_ionq import IonQProvider

    theirs = IonQProvider().get_backend("qpu.forte-1", gateset="native")
    with pytest.raises(qnhe.InputError, match="--yes"):
        balance(backend=theirs)
    ionq.fail_submissions(Fault(504, acted=True))
    result = balance(backend=qnhe.get_backend(theirs, retry_delay=0.001), yes=True, run_dir="run")
    assert (result.backend, len(ionq.jobs)) == ("ionq:forte-1", 4)
    assert json.loads(Path("run/run.json").read_text())["backend"]["settings"]["url"] == ionq.url
    assert not qnhe.get_backend(theirs).capabilities.reset


def test_a_retired_device_gets_no_job_but_its_jobs_are_collected(ionq):
    def stop(*progress):
        raise KeyboardInterrupt

    ionq.polls = 2
    with pytest.raises(KeyboardInterrupt):
        balance(backend=ionq.backend, yes=True, run_dir="run", progress=stop)
    ionq.device["status"] = "retired"
    with pytest.raises(qnhe.InputError, match="retired"):
        balance(backend=ionq.backend, yes=True, run_dir="run")
    assert (len(ionq.jobs), qnhe.open_run("run").summary()["shots"]) == (1, 600)
    assert "retired" in balance(backend=ionq.backend, dry_run=True).warnings[0]


def test_the_devices_state_reaches_the_plan_and_the_result(ionq):
    ionq.device |= {"status": "unavailable", "degraded": True}
    dry = balance(backend=ionq.backend, dry_run=True)
    assert "0:00:04 on the device, and 1:30:00 in the queue" in str(dry.plan)
    result = balance(backend=ionq.backend, yes=True)
    for warnings in (dry.warnings, result.warnings):
        assert ["unavailable" in warnings[0], "degraded" in warnings[1]] == [True, True]
    assert balance(backend=ionq.backend).to_dict() == result.to_dict()


def test_a_dry_run_says_that_the_token_is_wrong(ionq, monkeypatch):
    monkeypatch.setenv("IONQ_API_KEY", "mistyped-secret")
    (warning,) = balance(backend=ionq.backend, dry_run=True).warnings
    assert ("token is valid" in warning, "mistyped-secret" in warning) == (True, False)


@pytest.mark.filterwarnings("ignore::qiskit_ionq.exceptions.IonQTranspileLevelWarning")
@pytest.mark.parametrize("option", [{"error_mitigation": {"debiasing": True}}, {"debiasing": True}])
def test_debiasing_needs_no_enum_of_the_provider(ionq, monkeypatch, option):
    from qiskit_ionq import IonQProvider

    theirs = IonQProvider().get_backend("qpu.forte-1", gateset="native")
    theirs.options.update_options(**option)
    monkeypatch.delattr("qiskit_ionq.ErrorMitigation")
    qnhe.get_backend(theirs).sample([flipped(1, [0], [0])], 500)
    assert ionq.submissions[0]["settings"] == {"error_mitigation": {"debiasing": True}}


def test_a_round_of_short_circuits_is_one_job_and_few_requests(ionq):
    backend = qnhe.get_backend(ionq.backend)
    backend.sample([PROBE.assign_parameters([k / 100]) for k in range(300)], 200)
    assert (len(ionq.jobs), len(ionq.requests) < 15) == (1, True)
