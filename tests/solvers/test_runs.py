import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import qnhe
from qnhe.execution.journal.folder import RunFolder
from tests.standins.adaptive import balance
from tests.standins.server import Fault

FORMAT_1 = Path(__file__).with_name("run-format-1")
SIGMA = ("sigma", "X - 1j*Z", "--at", "0.1", "--precision", "0.02")


@pytest.fixture(autouse=True)
def _elsewhere(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*.*")}


@pytest.mark.parametrize("backend", ["aer", "aer:forte", "ibm:fake_manila"])
def test_recording_and_resuming_change_no_count(backend):
    plain = balance(backend=backend, seed=2).to_dict()
    with pytest.raises(qnhe.RunError, match="qnhe runs resume run"):
        balance(backend=backend, seed=2, run_dir="run", max_shots=1200)
    assert qnhe.open_run("run").summary()["status"] == "stopped"
    assert balance(backend=backend, run_dir="run").to_dict() == plain


@pytest.mark.slow
def test_workers_record_and_replay():
    options = {"re": (-1, 1), "im": (-1, 1), "grid": 3, "precision": 0.1}
    first = qnhe.pseudospectrum("X - 1j*Z", **options, run_dir="run", workers=2)
    files = sorted(Path("run/batches").iterdir())
    whole = contents("run/batches")
    for file in files[::2]:
        file.unlink()
    assert qnhe.open_run("run").resume(workers=2).to_dict() == first.to_dict()
    assert contents("run/batches") == whole
    assert np.array_equal(
        qnhe.pseudospectrum("X - 1j*Z", **options, seed=first.seed).value, first.value
    )


@pytest.mark.parametrize(
    "change", [{"start": 1.1}, {"seed": 3}, {"confidence": 0.9}, {"backend": "aer:forte"}], ids=str
)
def test_a_different_request_is_refused_and_touches_nothing(change):
    balance(seed=2, run_dir="run")
    before = contents("run")
    with pytest.raises(qnhe.InputError, match=f"different request.*{next(iter(change))}"):
        balance(run_dir="run", **change)
    assert contents("run") == before


def test_a_second_process_is_refused():
    balance(run_dir="run")
    with RunFolder(Path("run")).locked():
        with pytest.raises(qnhe.InputError, match="Another process"):
            balance(run_dir="run")
        assert qnhe.open_run("run").summary()["status"] == "running"


def test_other_files_are_never_overwritten():
    Path("run").mkdir()
    Path("run/result.json").write_text("mine")
    with pytest.raises(qnhe.InputError, match=r"already holds result\.json"):
        balance(run_dir="run")
    with pytest.raises(qnhe.InputError, match="Cannot use"):
        balance(run_dir="run/result.json")
    assert Path("run/result.json").read_text() == "mine"


@pytest.mark.parametrize("name", ["run.json", "request.json", "request.npz", "batches/0001.json"])
@pytest.mark.parametrize("harm", ["cut", "edited"])
def test_damage_is_named_with_its_remedy(cli, cli_json, name, harm):
    first = cli_json(*SIGMA, "--run-dir", "run")
    file = Path("run", name)
    content = file.read_bytes()
    file.write_bytes(content[:40] if harm == "cut" else content.replace(b"0", b"1"))
    code, _, errors = cli("runs", "resume", "run")
    assert (code, "damaged" in errors, name in errors) == (2, True, True)
    if name != "run.json":
        if "Delete that file" in errors:
            file.unlink()
        assert cli_json(*SIGMA, "--run-dir", "run") == first == cli_json("runs", "resume", "run")


def test_a_later_format_asks_for_an_upgrade():
    shutil.copytree(FORMAT_1, "run")
    Path("run/run.json").write_text('{"format": 3}')
    with pytest.raises(qnhe.InputError, match="Upgrade"):
        qnhe.open_run("run")


def test_a_device_run_is_listed_resumed_and_analysed_offline(ionq, cli, cli_json, monkeypatch):
    ionq.backend.write_text(ionq.backend.read_text() + "circuits_per_job = 100\npacking = false\n")
    ionq.fault = lambda request: Fault(503) if "job-1" in request.path else None
    code, _, errors = cli("demo", "--design", "paper", "--backend", ionq.backend, "--yes", "--json")
    assert (code, "qnhe runs resume" in errors) == (1, True)
    (listed,) = cli_json("runs", "list")["value"]
    folder = Path(listed["path"]).name
    assert (listed["status"], listed["shots"]) == ("waiting", 200_000)
    assert "job-1" in cli("runs", "show", folder)[1]
    assert "lacks counts" in cli("runs", "resume", folder, "--offline")[2]

    ionq.fault = lambda request: None
    result = cli_json("runs", "resume", folder)
    assert result["verdicts"] == ["outside", "inside", "inside", "inside", "outside"]
    assert (len(ionq.jobs), cli_json("runs", "show", folder)["value"]["result"]) == (2, result)

    ionq.requests.clear()
    monkeypatch.delenv("IONQ_API_KEY")
    saved, before = qnhe.open_run(listed["path"]), contents("qnhe-runs")
    assert saved.analyze().to_dict() == result
    bolder = saved.analyze(confidence=0.9).to_dict()
    assert (bolder["confidence"], bolder["cost"]) == (0.9, result["cost"])
    assert bolder["intervals"] != result["intervals"]
    assert (ionq.requests, contents("qnhe-runs")) == ([], before)


def test_fidelities_are_replayed_although_the_calibration_changes(monkeypatch):
    first = balance(backend="aer:forte", run_dir="run")
    monkeypatch.setattr("qnhe.backends.simulators.forte.ForteSimulator.fidelity", lambda *_: 0.5)
    assert balance(backend="aer:forte", run_dir="run").value == first.value


def test_a_folder_of_the_first_format_still_opens():
    """Never regenerate this folder: it stands for those that users hold."""
    saved = qnhe.open_run(FORMAT_1)
    summary = saved.summary()
    assert (saved.solver, saved.backend, saved.seed) == ("sigma_min", "ionq:simulator", 1)
    assert np.array_equal(saved.request()["operator"].to_matrix(), [[-1j, 1], [1, 1j]])
    assert {job["status"] for job in summary["jobs"]} == {"completed"}
    shots = sum(sum(counts.values()) for batch in saved.counts() for counts in batch)
    assert shots == summary["shots"] == summary["result"]["cost"]["shots"] > 0
    assert json.loads(json.dumps(summary))["status"] == "finished"


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "sigma hatano-nelson:sites=3 --at 0.1 --precision 0.05",
        "eig 'X - 0.6j*Z' --near 1 --precision 0.1",
        "gap 'X - 0.6j*Z' --line 0 1j --precision 0.1",
        "pt 'X - 1.2j*Z' --epsilon 0.2",
        "liouvillian-gap --hamiltonian 0.5*X --jump '0.5*X + 0.5j*Y' --precision 0.2",
        "ground 'ZZ + 0.5*XI' --precision 0.1",
        "geig 'X + 0.5*Z' 'I + 0.3*Z' --precision 0.1",
        "polyeig '2*I + Z' '0.4*I + 0.3*X' I --precision 0.1",
        "steady --hamiltonian 0.5*X --jump '0.5*X + 0.5j*Y' --observable ZI --precision 0.1",
    ],
    ids=lambda command: command.split()[0],
)
def test_each_solver_is_resumed_by_another_process(cli_json, command):
    first = cli_json(*shlex.split(command), "--run-dir", "run")
    Path("run/result.json").unlink()
    max(Path("run/batches").iterdir()).unlink()
    words = [sys.executable, "-m", "qnhe", "runs", "resume", "run", "--json"]
    resumed = subprocess.run(words, capture_output=True, text=True, check=False)
    assert resumed.returncode == 0, resumed.stderr
    assert json.loads(resumed.stdout) == first
