"""What runs on Forte cost. Each bill is added up from what a stand-in for IonQ's API received."""

from __future__ import annotations

import contextlib
import functools
import io
import math
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import qnhe
from benchmarks.harness import Row
from qnhe.compilation.rates import ErrorRates
from tests.standins.ionq import IonQStandIn

TITLE = "Prices on Forte, by the gate-shot tariff and by Braket's"

_TARIFFS = ("ionq", "braket")
_VERDICTS = ("outside", "inside", "inside", "inside", "outside")
_H2 = "-1.0524*II + 0.3979*IZ - 0.3979*ZI - 0.0113*ZZ + 0.1809*XX"
_PRODUCT = {"start": "product", "overlap": 0.7}
_FORTE = ErrorRates()
_COHERENT = ErrorRates(2e-4, 0.0054, 0, 0.001, 0.007, -0.016, 0.005, 1.0)

Solver = Callable[..., Any]


class Paid(NamedTuple):
    """A result, and what the stand-in saw of its run."""

    result: Any
    bill: float
    jobs: int
    rounds: int


def through_ionq(solver: Solver, tariff: str, rates: ErrorRates = _FORTE, **options: Any) -> Paid:
    """Run ``solver`` through IonQ's client, designed and billed for ``tariff``."""
    with contextlib.ExitStack() as stack:
        standin = stack.enter_context(contextlib.closing(IonQStandIn()))
        standin.rates = rates
        stack.enter_context(mock.patch.dict(os.environ, standin.environment | {"no_proxy": "*"}))
        stack.enter_context(contextlib.redirect_stderr(io.StringIO()))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        backend = qnhe.get_backend("ionq:forte-1", url=standin.url, tariff=tariff, retry_delay=0.01)
        result = solver(backend=backend, yes=True, run_dir=folder, **{"seed": 1, **options})
        rounds = len(list(folder.glob("batches/*.json")))
        return Paid(result, standin.bill(tariff), len(standin.jobs), rounds)


def _sigma(operator: str, at: complex, precision: float, **options: Any) -> Solver:
    return functools.partial(qnhe.sigma_min, operator, at=at, precision=precision, **options)


def _works() -> dict[str, Solver]:
    partial = functools.partial
    return {
        "σ_min of 2 Ising spins to 0.1": _sigma("ising:qubits=2", 0.5j, 0.1),
        "σ_min of 4 Hatano–Nelson sites to 0.1": _sigma("hatano-nelson:sites=4", 2.2, 0.1),
        "σ_min of 3 Ising spins to 0.2": _sigma("ising:qubits=3", -2.6 + 0.2j, 0.2),
        "σ_min of 4 Ising spins to 0.1": _sigma("ising:qubits=4", -3.7 + 0.3j, 0.1, **_PRODUCT),
        "σ_min of 5 Ising spins to 0.15": _sigma("ising:qubits=5", -4.7 + 0.3j, 0.15, **_PRODUCT),
        "Eigenvalue of X − 0.6iZ to 0.1": partial(
            qnhe.eigenvalue, "X - 0.6j*Z", near=1, precision=0.1
        ),
        "PT witness at g = 0.6": partial(qnhe.pt_witness, "X - 0.6j*Z", epsilon=0.3),
        "PT witness at g = 1.5": partial(qnhe.pt_witness, "X - 1.5j*Z", epsilon=0.3),
        "Ground energy of H₂ to 0.02": partial(
            qnhe.ground_energy, _H2, precision=0.02, start="01", overlap=0.8
        ),
    }


def _priced(work: str, solver: Solver, most: float = math.inf, precision: float = math.inf) -> Row:
    """The bills on both tariffs, which the plan must bracket and the result must state."""
    texts = []
    met = True
    for tariff in _TARIFFS:
        plan = through_ionq(functools.partial(_dry, solver), tariff).result.plan
        paid = through_ionq(solver, tariff)
        texts.append(_against(paid.bill, plan))
        met &= plan.least.dollars - 0.01 <= paid.bill <= min(most, plan.most.dollars + 0.01)
        met &= math.isclose(paid.result.cost.dollars, paid.bill)
        met &= (paid.result.error or 0) <= precision
    measured = f"{texts[0]}; Braket {texts[1]}; rounds: {paid.rounds}"
    if paid.result.warnings:
        measured += f"; reaches only ±{paid.result.error:.3f}"
    return Row(work, measured, "within the quote" if math.isinf(most) else f"${most:g}", met)


def _rehearsed(work: str, solver: Solver) -> Row:
    """The price of a run too long to send through the client, by qnhe's own account."""
    texts = []
    met = True
    for tariff in _TARIFFS:
        backend = qnhe.get_backend("aer:forte", tariff=tariff)
        plan = solver(backend=backend, seed=1, dry_run=True).plan
        dollars = solver(backend=backend, seed=1).cost.dollars
        texts.append(_against(dollars, plan))
        met &= plan.least.dollars <= dollars <= plan.most.dollars
    measured = "; Braket ".join(texts)
    return Row(f"{work}, rehearsed on `aer:forte`", measured, "within the quote", met)


def _against(dollars: float, plan: Any) -> str:
    return f"${dollars:,.0f} (quoted {plan.least.dollars:,.0f} to {plan.most.dollars:,.0f})"


def _dry(solver: Solver, *, run_dir: object, yes: bool, **options: Any) -> Any:
    return solver(dry_run=True, **options)


def _demo(noise: str, rates: ErrorRates, tariff: str) -> Row:
    demo = qnhe.exceptional_point_experiment
    runs = [through_ionq(demo, tariff, rates, seed=seed) for seed in range(100)]
    right = sum(paid.result.verdicts == _VERDICTS for paid in runs)
    dearest = max(paid.bill for paid in runs)
    return Row(
        f"The demo in 100 seeds, {noise}, tariff `{tariff}`",
        f"{right} right, at most ${dearest:.0f}",
        "97 right, $200",
        right >= 97 and dearest <= 200,
    )


def _paper() -> Row:
    demo = functools.partial(qnhe.exceptional_point_experiment, design="paper")
    quoted = through_ionq(functools.partial(_dry, demo), "ionq").result.plan.least.dollars
    bill = through_ionq(demo, "ionq").bill
    measured = f"${bill:,.0f} (quoted {quoted:,.0f})"
    return Row(
        "The demo with `--design paper`", measured, "within 10%", abs(quoted / bill - 1) < 0.1
    )


def _map(work: str, **request: Any) -> Row:
    side = (-1, 1)
    solver = functools.partial(qnhe.pseudospectrum, "X - 1j*Z", re=side, im=side, grid=5, **request)
    paid = through_ionq(solver, "ionq")
    return Row(
        f"A 5 × 5 map of X − iZ, {work}",
        f"rounds: {paid.rounds}, jobs: {paid.jobs}, ${paid.bill:,.0f}",
        "5 rounds, 20 jobs",
        paid.rounds <= 5 and paid.jobs <= 20,
    )


def _limited() -> Row:
    solver = _sigma("ising:qubits=2", 0.5j, 0.08)
    truth = qnhe.reference.sigma_min("ising:qubits=2", at=0.5j)
    runs = {most: through_ionq(solver, "braket", max_cost=most) for most in (200, 400)}
    return Row(
        "σ_min of 2 Ising spins to 0.08 on Braket's tariff, under `max_cost`",
        "; ".join(f"${p.bill:,.0f} of {most:,}: ±{p.result.error:.3f}" for most, p in runs.items()),
        "never more",
        all(p.bill <= m and abs(p.result.value - truth) <= p.result.error for m, p in runs.items()),
    )


def measure() -> list[Row]:
    gap = functools.partial(qnhe.liouvillian_gap, "0.5*X", ["0.5*X + 0.5j*Y"], precision=0.15)
    return [
        _demo("published errors", _FORTE, "ionq"),
        _demo("coherent errors", _COHERENT, "braket"),
        _paper(),
        _priced("σ_min of X − iZ at 0.1 to 0.05", _sigma("X - 1j*Z", 0.1, 0.05), 500, 0.05),
        *(_priced(*each) for each in _works().items()),
        _rehearsed("Liouvillian gap of a spin to 0.15", gap),
        _map("to 0.1", precision=0.1),
        _map("contours at 0.1 and 0.3", levels=[0.1, 0.3]),
        _limited(),
    ]
