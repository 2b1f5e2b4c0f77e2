"""The paper's experiment through each vendor's client."""

import math

import pytest

from tests.standins.ionq import apart

VERDICTS = ["outside", "inside", "inside", "inside", "outside"]
EXACT = [math.hypot(1, z) - 1 for z in (-0.1, -0.05, 0, 0.05, 0.1)]


@pytest.mark.parametrize("steps", [1, pytest.param(5, marks=pytest.mark.slow)])
def test_all_five_verdicts(vendor, cli_json, steps):
    words = ("--yes", "--seed", 1, "--steps", steps, "--design", "paper")
    result = cli_json("demo", "--backend", vendor.backend, *words)
    assert result["verdicts"] == VERDICTS
    assert result["value"] == pytest.approx(EXACT, abs=result["error"])
    assert (result["cost"]["circuits"], result["cost"]["shots"]) == (125, 250_000)


@pytest.mark.slow
@pytest.mark.parametrize(("steps", "most"), [(1, 4), (5, 12)])
def test_forte_receives_no_more_gates_than_are_reported(ionq, cli_json, steps, most):
    result = cli_json("demo", "--backend", ionq.backend, "--yes", "--steps", steps)
    circuits = [each["circuit"] for job in ionq.submissions for each in job["input"]["circuits"]]
    parts = [gates for circuit in circuits for _, gates in apart(circuit)]
    sent = max(sum(gate["gate"] == "zz" for gate in gates) for gates in parts)
    assert sent <= result["cost"]["max_two_qubit_gates"] <= most


def test_a_dry_run_shows_the_vendors_price(ionq, cli):
    code, output, _ = cli("demo", "--backend", ionq.backend, "--dry-run")
    assert (code, "USD" in output, "7,000 shots" in output) == (0, True, True)
    assert not ionq.submissions
