"""Format 2: counts are matched by meaning, decisions are kept, and definitions have versions."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from qiskit.circuit import QuantumCircuit

import qnhe
from qnhe.circuits.gates.matrices import DenseUnitary
from qnhe.circuits.gates.measurement import measured
from qnhe.circuits.gates.reflections import Reflection
from qnhe.circuits.gates.wrappers import Controlled, LazyGate, Repeat
from qnhe.estimation.intervals import all_zero
from qnhe.estimation.result import Result
from qnhe.execution.forecast import Forecast
from qnhe.execution.journal.folder import RunFolder
from qnhe.execution.supervised import Supervised
from qnhe.solvers import saved
from qnhe.solvers.session import solve
from tests.solvers.format1.calls import LOCAL
from tests.support import random_matrix

SHOTS = 100


@pytest.fixture(autouse=True)
def _elsewhere(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def circuit_at(point):
    left, singular, _ = np.linalg.svd(random_matrix(2, 0) - point * np.eye(2))
    parts = [
        (DenseUnitary(left), [0]),
        (Repeat(Reflection(2), 3), [0, 1]),
        (Controlled(Reflection(1)), [0, 1]),
    ]
    return measured(2, parts, [0], meaning={"point": point, "alpha": singular[0], "form": "toy"})


def three_rounds(run, shift=0.0, rounds=3):
    run.forecast(lambda: Forecast([]))
    point = 0.1j
    for _ in range(rounds):
        circuit = circuit_at(point + shift)
        share = all_zero(run.sample([circuit], SHOTS)[0]) / SHOTS
        point += share * run.backend.fidelity(circuit)
    return run.result(Result, value=point)


def toy(algorithm=three_rounds, **options):
    return solve("toy", Result, algorithm, {}, {"seed": 1, "run_dir": "run", **options})


def interrupted(**options):
    with pytest.raises(qnhe.RunError, match="max-shots"):
        toy(max_shots=2 * SHOTS, **options)


def rename_class(monkeypatch):
    body = {**vars(Reflection), "__doc__": "Other words."}
    body["__init__"] = lambda self, flags: LazyGate.__init__(
        self, "reflection", flags, num_flags=flags, num_work=0
    )
    renamed = type("Mirror", Reflection.__bases__, body)
    assert renamed(2).fingerprint != Reflection(2).fingerprint
    monkeypatch.setitem(globals(), "Reflection", renamed)


def move_svd(monkeypatch):
    exact = np.linalg.svd

    def moved(*arguments, **options):
        parts = exact(*arguments, **options)
        if not isinstance(parts, tuple):
            return np.nextafter(parts, np.inf)
        return type(parts)(*(part * (1 + 2**-52) for part in parts))

    monkeypatch.setattr(np.linalg, "svd", moved)


def redefine(monkeypatch, method="build"):
    usual = getattr(Reflection, method)

    def build(self, circuit):
        usual(self, circuit)
        circuit.z(0)

    monkeypatch.setattr(Reflection, method, build)


@pytest.mark.parametrize("backend", ["aer", "aer:forte"])
@pytest.mark.parametrize("change", [rename_class, move_svd])
def test_harmless_changes_neither_stop_a_run_nor_alter_it(change, backend, monkeypatch, capsys):
    whole = toy(run_dir="whole", backend=backend)
    interrupted(backend=backend)
    change(monkeypatch)
    assert toy(backend=backend).to_dict() == whole.to_dict()
    assert toy(run_dir="whole", backend=backend).to_dict() == whole.to_dict()
    assert "saved" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("method", "gate"), [("build", "reflection"), ("build_controlled", "c1_reflection")]
)
def test_a_changed_definition_is_refused_by_name(method, gate, monkeypatch):
    whole = toy(run_dir="whole")
    interrupted()
    redefine(monkeypatch, method)
    with pytest.raises(qnhe.RunError, match=f"definition of the gate {gate} has changed"):
        toy()
    assert len(qnhe.open_run("run").counts()) == 2
    assert toy(run_dir="whole").to_dict() == whole.to_dict()


@pytest.mark.parametrize("name", LOCAL)
@pytest.mark.slow
def test_every_solver_is_analysed_and_resumed_after_rounding_has_moved(name, monkeypatch):
    """A failure here means that a circuit lacks its meaning, or a choice its ``run.decide``."""
    first = LOCAL[name](seed=1, run_dir="run")
    batches = [file.read_text() for file in Path("run").glob("batches/*")]
    assert "readout" in str(first.assumptions) or '"fingerprint"' not in "".join(batches)
    restored = saved._saved(qnhe.open_run("run")._folder, type(first), None)
    assert type(first).to_dict(restored) == first.to_dict()
    assert str(restored)

    move_svd(monkeypatch)
    monkeypatch.setattr(saved, "_saved", lambda *arguments: pytest.fail("It was not retraced."))
    analysed = qnhe.open_run("run").analyze()
    Path("run/result.json").unlink()
    for again in (analysed, qnhe.open_run("run").resume()):
        assert again.cost == first.cost
        if name != "factor_lindbladian":
            assert again.value == pytest.approx(first.value, abs=1e-6)


def test_a_gate_deep_within_a_solvers_circuits_is_named(monkeypatch):
    qnhe.sigma_min("ZZ + 0.5j*XI + 0.2*IX", precision=0.2, form="walk", seed=1, run_dir="run")
    Path("run/result.json").unlink()
    redefine(monkeypatch)
    with pytest.raises(qnhe.RunError, match=r"definition of the gates? .*reflection"):
        qnhe.open_run("run").resume()


def test_queued_jobs_are_collected_before_the_refusal(vendor, monkeypatch):
    def stop(label, done, total):
        raise KeyboardInterrupt

    vendor.polls = 2
    with pytest.raises(KeyboardInterrupt):
        toy(backend=vendor.backend, yes=True, progress=stop)
    redefine(monkeypatch)
    with pytest.raises(qnhe.RunError, match="reflection"):
        toy(backend=vendor.backend, yes=True)
    assert (qnhe.open_run("run").summary()["shots"], len(vendor.jobs)) == (SHOTS, 1)


def test_another_meaning_is_named():
    interrupted()
    with pytest.raises(qnhe.RunError, match="batch 0001, circuit 1 had the point"):
        toy(lambda run: three_rounds(run, shift=1e-7))


def test_a_circuit_without_a_meaning_must_be_the_same():
    def turn(angle):
        def algorithm(run):
            circuit = QuantumCircuit(1, 1)
            circuit.ry(angle, 0)
            circuit.measure(0, 0)
            return run.result(Result, value=all_zero(run.sample([circuit], SHOTS)[0]))

        return algorithm

    toy(turn(1.0))
    Path("run/result.json").unlink()
    with pytest.raises(qnhe.RunError, match="had the fingerprint"):
        toy(turn(1.1))


def test_a_device_run_that_is_grouped_otherwise_sends_nothing(ionq):
    def spawning(run):
        run.backend.spawn(1).sample([circuit_at(0.5)], SHOTS)

    interrupted(backend=ionq.backend, yes=True)
    with pytest.raises(qnhe.RunError, match="cannot go on"):
        toy(spawning, backend=ionq.backend, yes=True)
    assert len(ionq.jobs) == 2


@pytest.mark.parametrize("change", [{"shift": 0.1}, {"rounds": 2}, {"rounds": 4}], ids=str)
def test_a_finished_run_outlives_its_algorithm(change):
    first = toy()
    again = toy(lambda run: three_rounds(run, **change))
    assert (again.value, again.cost, again.to_dict()) == (first.value, first.cost, first.to_dict())
    assert len(qnhe.open_run("run").counts()) == 3


def reopened():
    folder = RunFolder(Path("run"))
    folder.load()
    backend = qnhe.get_backend("aer")
    return Supervised(backend, "aer", backend.capabilities, folder)


def test_decisions_come_back_exactly_by_path_name_and_order():
    awkward = [0.1 + 0.2, math.inf, 1e-320 - 1j / 3, {"a": (1, None), 2: np.arange(3) / 7}, "σ"]

    def deciding(run):
        backend = run.backend
        backend.decide("outer", lambda: backend.decide("round", lambda: "within"))
        for value in awkward:
            backend.decide("round", lambda value=value: value)
        backend.spawn(2).decide("round", lambda: "child")
        run.sample([circuit_at(0)], SHOTS)
        backend.decide("round", lambda: "last")
        return run.result(Result)

    toy(deciding)
    assert len(json.loads(Path("run/batches/0001.json").read_text())["decisions"]) == 7
    again = reopened()
    assert again.spawn(2).decide("round", pytest.fail) == "child"
    assert again.spawn(1).decide("round", lambda: "new") == "new"
    assert again.decide("outer", pytest.fail) == "within"
    assert repr([again.decide("round", pytest.fail) for _ in awkward]) == repr(awkward)
    assert again.decide("round", pytest.fail) == "last"
    with pytest.raises(TypeError, match="plain numbers"):
        again.decide("round", object)


def test_decisions_are_on_disk_before_a_job_is_sent(ionq):
    def deciding(run):
        run.forecast(lambda: Forecast([]))
        point = run.backend.decide("point", lambda: 0.25)
        run.sample([circuit_at(point)], SHOTS)
        return run.result(Result)

    kept = []
    ionq.fault = lambda request: (
        kept.append(reopened().decide("point", lambda: None)) if request.submits else None
    )
    toy(deciding, backend=ionq.backend, yes=True, readout_correction=True)
    assert set(kept) == {0.25}
