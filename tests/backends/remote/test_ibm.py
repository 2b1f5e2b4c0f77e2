import sys

import numpy as np
import pytest

import qnhe
from qnhe.backends.remote import ibm as adapter
from qnhe.circuits.experiments import Bound
from tests.backends.contract import check_backend, flipped
from tests.standins.adaptive import ANGLE, PROBE, balance
from tests.standins.ibm import program_of
from tests.standins.server import Fault


def test_counts_are_right(ibm):
    check_backend(qnhe.get_backend(ibm.backend), slack=0.03)


def test_fractional_gates_get_legal_angles(ibm):
    check_backend(qnhe.get_backend("ibm:fractional", fractional_gates=True), slack=0.03)
    items = [item for job in ibm.submissions for item in program_of(job).items]
    angles = [step.params[0] for item in items for step in item.circuit.get_instructions("rzz")]
    assert angles
    assert all(0 <= angle <= np.pi / 2 for angle in angles)


def test_fractional_gates_are_refused_where_there_are_none(ibm):
    with pytest.raises(qnhe.InputError, match="fractional"):
        qnhe.get_backend(ibm.backend, fractional_gates=True)


def test_a_sweep_sends_its_template_once(ibm):
    sweep = [Bound(PROBE, {ANGLE: angle}) for angle in np.linspace(0, np.pi, 7)]
    counts = qnhe.get_backend(ibm.backend, twirling=False).sample(sweep, 2000)
    (item,) = program_of(ibm.submissions[0]).items
    assert item.circuit_arguments.shape == (7, 1)
    ones = [each["1"] / 2000 for each in counts]
    assert ones == pytest.approx(np.sin(np.linspace(0, np.pi / 2, 7)) ** 2, abs=0.05)


def test_jobs_stay_under_the_limit_on_executions(ibm, monkeypatch):
    monkeypatch.setattr(adapter, "_EXECUTIONS", 1000)
    counts = qnhe.get_backend(ibm.backend).sample([flipped(1, [0], [0])] * 4, [400] * 3 + [1501])
    assert [sum(each.values()) for each in counts] == [400, 400, 400, 1501]
    programs = map(program_of, ibm.submissions)
    assert sorted(each.shots * len(each.items) for each in programs) == [400, 750, 751, 800]


def test_a_circuit_that_misses_the_target_is_never_sent(ibm, monkeypatch):
    uncoupled = flipped(5, [], [0])
    uncoupled.cx(0, 4)
    monkeypatch.setattr("qnhe.compilation.targets.Compiler._transpile", lambda *_: uncoupled)
    with pytest.raises(qnhe.InputError, match="does not fit"):
        qnhe.get_backend(ibm.backend).sample([uncoupled])
    assert not ibm.submissions


def test_an_unknown_device_is_refused_with_the_known_ones(ibm, cli):
    code, _, errors = cli("demo", "--backend", "ibm:ibm_atlantis", "--yes")
    assert (code, "ibm_atlantis" in errors, "ibm:ibm_manila" in errors) == (2, True, True)


def test_a_failed_listing_is_not_taken_for_an_unknown_device(ibm):
    ibm.fault = lambda request: Fault(429) if request.path.endswith("/backends") else None
    with pytest.raises(qnhe.RunError, match="Could not look up"):
        qnhe.get_backend(ibm.backend)


def test_a_missing_token_or_extra_is_named_before_any_request(ibm, cli, monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    code, _, errors = cli("demo", "--backend", "ibm:ibm_manila", "--yes")
    assert (code, "QISKIT_IBM_TOKEN" in errors) == (2, True)
    assert "as published" in balance(backend="ibm:ibm_manila", dry_run=True).assumptions[0]
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime.accounts", None)
    code, _, errors = cli("demo", "--backend", "ibm:ibm_manila", "--yes")
    assert (code, "[ibm]" in errors) == (2, True)
    assert not ibm.requests


def test_the_services_own_backend_gets_the_same_care_and_is_left_as_it_was(ibm):
    from qiskit_ibm_runtime import QiskitRuntimeService

    theirs = QiskitRuntimeService(url_resolver=lambda url, *_: url).backend("ibm_manila")
    adapters = theirs._api_client._session.adapters
    with pytest.raises(qnhe.InputError, match="--yes"):
        balance(backend=theirs)
    ibm.fail_submissions(Fault(504, acted=True))
    result = balance(backend=qnhe.get_backend(theirs, retry_delay=0.001), yes=True)
    assert (result.backend, len(ibm.jobs)) == ("ibm:ibm_manila", 4)
    assert theirs._api_client._session.adapters is adapters
