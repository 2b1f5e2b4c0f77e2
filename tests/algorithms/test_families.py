"""Scans along a parameter, and the threshold of PT symmetry."""

import csv
import json
import threading

import numpy as np
import pytest

import qnhe
from qnhe import InputError, RunError, reference
from qnhe.execution.supervised import Supervised
from tests.support import random_matrix

QUBIT = "X - {g}j*Z"
VALUES = [-0.5, 0.2, 1.5]


def line(g):
    return random_matrix(2, 1) + g * random_matrix(2, 2)


def test_a_scan_of_eigenvalues(tmp_path):
    result = qnhe.scan(QUBIT, VALUES, solver=qnhe.eigenvalue, all=True, precision=0.2, seed=1)
    truths = reference.scan(QUBIT, VALUES, solver=reference.eigenvalues)
    for found, truth, error in zip(result.value, truths, result.errors, strict=True):
        assert abs(np.subtract.outer(truth, found)).min(axis=1).max() <= error <= 0.2
    assert sum(1 - each.confidence for each in result.results) == pytest.approx(0.01)
    assert result.cost.shots == sum(each.cost.shots for each in result.results)
    result.to_csv(tmp_path / "scan.csv")
    rows = list(csv.DictReader((tmp_path / "scan.csv").read_text().splitlines()))
    assert [complex(float(r["re"]), float(r["im"])) for r in rows] == np.ravel(
        result.value
    ).tolist()
    assert len(qnhe.plot.scan(result).axes) == 2
    assert json.loads(result.to_json())["parameters"] == VALUES


@pytest.mark.slow
def test_a_noisy_scan_shares_its_rounds_and_replays(tmp_path, monkeypatch):
    batches = []

    def counted(backend, circuits, shots, sample=Supervised.sample):
        batches.append(len(circuits))
        return sample(backend, circuits, shots)

    monkeypatch.setattr(Supervised, "sample", counted)
    asked = {"solver": "sigma_min", "precision": 0.1, "backend": "aer:forte", "seed": 1}
    result = qnhe.scan(line, np.linspace(0, 1, 5), run_dir=tmp_path / "run", **asked)
    truth = reference.scan(line, np.linspace(0, 1, 5), solver=reference.sigma_min)
    assert np.all(abs(np.subtract(result.value, truth)) <= result.errors)
    assert len(batches) <= 4
    assert sum(batches) == result.cost.circuits
    assert qnhe.open_run(tmp_path / "run").analyze().value == result.value


def test_a_failing_backend_ends_the_scan_and_its_threads(monkeypatch):
    def broken(*arguments):
        raise RunError("The device is down.")

    monkeypatch.setattr(Supervised, "sample", broken)
    before = set(threading.enumerate())
    with pytest.raises(RunError, match="down") as caught:
        qnhe.scan(QUBIT, VALUES, solver="sigma_min", precision=0.1, backend="aer:forte")
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive(), caught


def test_one_failure_loses_no_other_value():
    asked = {"jumps": ["{g}*X + {g}j*Y"], "observable": "Z", "precision": 0.1, "seed": 1}
    result = qnhe.scan("0.5*X", [0, 0.5], solver=qnhe.steady_observable, **asked)
    assert result.value[0] is None
    assert abs(result.value[1] - 1 / 3) <= result.errors[1] == result.error
    assert result.warnings[0].startswith("At 0: No value. The steady state is not unique")
    assert result.to_csv().splitlines()[1] == "0.0,0,,,"


def test_a_dry_scan_adds_up_its_calls():
    asked = {"observable": "Z", "times": [1], "dry_run": True}
    whole = qnhe.scan(lambda g: {"hamiltonian": f"{g}*X"}, [1, 2], solver="evolve", **asked)
    assert whole.cost.shots == 2 * qnhe.evolve("X", confidence=0.995, **asked).cost.shots


@pytest.mark.slow
def test_workers_give_the_same_scan():
    asked = {"solver": "gap", "point": 0, "precision": 0.1, "seed": 1}
    assert (
        qnhe.scan(line, VALUES, workers=2, **asked).value == qnhe.scan(line, VALUES, **asked).value
    )


@pytest.mark.parametrize(
    ("family", "solver", "message"),
    [
        ("X", "gap", "A family is"),
        ("{a}*X + {b}*Z", "gap", "one parameter"),
        (QUBIT, "block_encode", "one of qnhe's"),
        (QUBIT, reference.sigma_min, "one of qnhe's"),
        (QUBIT, "gap", "At -0.5: Choose exactly one"),
    ],
)
def test_bad_scans(family, solver, message):
    with pytest.raises(InputError, match=message):
        qnhe.scan(family, VALUES, solver=solver)


def test_the_scan_command(cli, tmp_path):
    table = tmp_path / "scan.csv"
    inner = ["--", "sigma", "{g}*X - 0.2j*Z", "--at", "{g}j", "--precision", "0.05"]
    assert cli("scan", "--values=-1:1:3", "--seed", "1", "--csv", str(table), *inner)[0] == 0
    for row in csv.DictReader(table.read_text().splitlines()):
        g = float(row["parameter"])
        truth = reference.sigma_min(f"{g}*X - 0.2j*Z", at=1j * g)
        assert abs(float(row["re"]) - truth) <= float(row["error"]) <= 0.05
    assert "before the --" in cli("scan", "--values", "0,1", *inner, "--seed", "1")[2]


def disguised(g):
    """A complex, non-normal family whose eigenvalues are complex below 0.7."""
    basis = np.eye(2) + 0.4 * random_matrix(2, 5)
    return basis @ np.array([[0, 1], [g - 0.7, 0]]) @ np.linalg.inv(basis)


def test_a_threshold_from_above():
    result = qnhe.pt_threshold(disguised, between=(0, 1.2), precision=0.08, seed=1)
    assert abs(result.value - 0.7) <= result.error <= 0.08
    assert result.complex_side == "below"
    assert any("one threshold" in promise for promise in result.assumptions)
    assert reference.pt_threshold(disguised, between=(0, 1.2)) == pytest.approx(0.7)
    assert qnhe.plot.threshold(result).axes[0].patches


@pytest.mark.slow
def test_a_threshold_on_forte(tmp_path):
    asked = {"between": (0.2, 2.2), "precision": 0.3, "backend": "aer:forte", "seed": 1}
    result = qnhe.pt_threshold(QUBIT, run_dir=tmp_path / "run", **asked)
    assert abs(result.value - 1) <= result.error <= 0.5
    assert qnhe.open_run(tmp_path / "run").analyze().value == result.value


@pytest.mark.parametrize(("between", "words"), [((0, 0.5), "at most 0.3"), ((2, 3), "complex eig")])
def test_a_range_with_no_threshold(between, words, tmp_path):
    asked = {"between": between, "epsilon": 0.3, "seed": 1, "run_dir": tmp_path / "run"}
    result = qnhe.pt_threshold(lambda g: f"X - {g}j*Z", **asked)
    assert result.value is None
    assert words in result.warnings[0]
    assert reference.pt_threshold(QUBIT, between=between) is None
    assert qnhe.pt_threshold(lambda g: f"X - {g}j*Z", **asked).cost == result.cost
