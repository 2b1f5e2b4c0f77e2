import numpy as np
import pytest
import qutip
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import qnhe
from qnhe import InputError, Lindbladian, RunError
from qnhe.backends.simulators.folding.circuit import folded_state
from qnhe.circuits.dissipation.lindblad import lindblad_evolution
from qnhe.operators.lindblad.clock import circuit_lindbladian
from qnhe.operators.lindblad.open_systems import xxz_with_decay
from tests.algorithms.steady.systems import (
    DECAY,
    DRIVEN_SPIN,
    expectation,
    random_hermitian,
    random_lindbladian,
    truth,
)
from tests.support import random_matrix

COLLECTIVE = "0.5*XI + 0.5j*YI + 0.5*IX + 0.5j*IY"


def unit(size, row, column):
    return np.outer(np.eye(size)[row], np.eye(size)[column])


HARD = {
    "two spins": (xxz_with_decay(2, jz=0.6, drive=0.7), "ZIII + 0.5*XYZI"),
    "three spins": (xxz_with_decay(3, jxy=[1, 0.4], drive=[0.9, 0.2, 0.5]), "IYIIII - ZIIIIZ"),
    "slow and oscillating": (Lindbladian("0.02*X + Z", [f"0.01*({DECAY})"]), "ZI + XI"),
    "strong drive": (Lindbladian("50*X + 30*Z", [DECAY]), "XI"),
    "Zeno": (Lindbladian("0.01*X", ["3*Z", f"0.003*({DECAY})"]), "ZI"),
    "exceptional point": (Lindbladian("0.125*X", [DECAY]), "YI"),
    "heat bath": (Lindbladian("0.4*Y", [DECAY, "0.3*X - 0.3j*Y"]), "XZ"),
    # The start |0⟩ looks steady for a long time, and is almost empty in the end.
    "metastable": (
        Lindbladian(None, [1e-2 * unit(3, 1, 0), unit(3, 2, 1), 1e-3 * unit(3, 0, 2)]),
        np.kron(unit(3, 0, 0), np.eye(3)),
    ),
    # All decay rates are equal, so the gap says little about the time that it takes.
    "cascade": (
        Lindbladian(None, [unit(8, k + 1, k) for k in range(7)]),
        np.kron(unit(8, 7, 7), np.eye(8)),
    ),
    "cavity": (
        Lindbladian(0.6 * (qutip.destroy(6) + qutip.create(6)), [qutip.destroy(6)]),
        np.kron(qutip.num(6).full(), np.eye(6)),
    ),
    "weak jump beside a strong one": (
        Lindbladian("0.01*XX", [np.kron(np.eye(2), random_matrix(2, 1)), "0.005*XI + 0.004j*YI"]),
        "ZIII",
    ),
    **{f"random {n}": (random_lindbladian(n, n), random_hermitian(n * n, 7)) for n in (2, 3, 4)},
}


@pytest.mark.parametrize("readout", ["pairs", "hadamard"])
@pytest.mark.parametrize(("observable", "exact"), [("ZI", 3 / 7), ("YI", -6 / 7)])
def test_the_driven_spin(observable, exact, readout):
    result = qnhe.steady_expectation(
        "0.5*X", [DECAY], observable=observable, readout=readout, seed=1
    )
    assert abs(result.value - exact) <= result.error <= 0.02
    assert result.purity == pytest.approx(7 / 9, abs=0.02)
    assert result.time_source == "measured convergence"
    assert result.assumptions == result.classical_inputs == result.warnings == ()


@pytest.mark.parametrize("name", HARD)
def test_default_settings_agree_with_qutip(name):
    lindbladian, observable = HARD[name]
    result = qnhe.steady_expectation(lindbladian, observable=observable, seed=2)
    assert abs(result.value - truth(lindbladian, observable)) <= result.error <= 0.02
    assert not result.warnings


@pytest.mark.parametrize("max_steps", [8, 17, 60, 1000])
@pytest.mark.parametrize("name", ["two spins", "exceptional point", "heat bath", "random 2"])
def test_step_and_time_cover_the_exact_bias_of_a_short_circuit(name, max_steps):
    lindbladian, observable = HARD[name]
    result = qnhe.steady_expectation(
        lindbladian, observable=observable, max_steps=max_steps, seed=3
    )
    circuit = lindblad_evolution(lindbladian, result.time, result.steps)
    columns = folded_state(circuit).leading(range(lindbladian.num_qubits))[0]
    bias = expectation(columns @ columns.conj().T, observable) - truth(lindbladian, observable)
    assert result.steps <= max_steps
    assert abs(bias) <= result.error_parts["step"] + result.error_parts["time"]
    assert (result.error > 0.02) == any("not reached" in text for text in result.warnings)


@pytest.mark.parametrize("verify", [True, False])
@pytest.mark.parametrize(
    ("given", "source"),
    [
        ({"gap": 0.5}, "given gap"),
        ({"mixing_time": 1.5}, "given mixing time"),
        ({"gap": "estimate"}, "estimated gap"),
    ],
)
def test_the_time_can_come_from_a_gap_or_a_mixing_time(given, source, verify):
    result = qnhe.steady_expectation(DRIVEN_SPIN, observable="ZI", verify=verify, seed=4, **given)
    assert abs(result.value - 3 / 7) <= result.error <= 0.02
    assert result.time_source == source
    assert ("the steady state is unique" in result.assumptions) != verify


def test_a_gap_that_is_too_large_is_caught():
    result = qnhe.steady_expectation(DRIVEN_SPIN, observable="ZI", gap=50, seed=5)
    assert abs(result.value - 3 / 7) <= result.error <= 0.02
    assert result.warnings == ("Relaxation was slower than the given gap implies.",)


@pytest.mark.parametrize(
    "lindbladian",
    [
        Lindbladian("Z", ["Z"]),
        Lindbladian("XI + IX", [COLLECTIVE]),
        Lindbladian("XI + IX", ["0.5*XI + 0.5j*YI"]),
        Lindbladian("XX + YY + 0.3*ZI", ["ZI", "IZ"]),
        Lindbladian(None, [unit(3, 0, 2), unit(3, 1, 2)]),
    ],
    ids=["dephasing", "dark singlet", "idle spin", "conserved charge", "two ground levels"],
)
def test_a_steady_state_that_is_not_unique_shows_in_the_counts(lindbladian):
    observable = random_hermitian(lindbladian.dimension**2, 1)
    with pytest.raises(RunError, match="not unique"):
        qnhe.steady_expectation(lindbladian, observable=observable, seed=6)


def test_a_closed_system_has_no_unique_steady_state():
    with pytest.raises(InputError, match="not unique"):
        qnhe.steady_expectation("X", ["2*I"], observable="ZI")


def test_a_purity_too_small_for_the_shots_is_reported():
    hot = xxz_with_decay(3, drive=4.0)
    with pytest.raises(RunError, match=r"purity .* too small for 50 shots"):
        qnhe.steady_expectation(hot, observable="ZIIIII", shots=50, seed=7)
    result = qnhe.steady_expectation(hot, observable="ZIIIII", shots=20_000, seed=7)
    assert "too small for 20,000 shots" in result.warnings[0]
    assert abs(result.value - truth(hot, "ZIIIII")) <= result.error


@pytest.mark.parametrize(("readout", "steps"), [("pairs", 17), ("hadamard", 16)])
def test_the_driven_spin_fits_forte_with_deferred_reset(readout, steps):
    result = qnhe.steady_expectation(
        DRIVEN_SPIN, observable="ZI", readout=readout, backend="aer:forte", seed=8
    )
    assert (result.layout, result.steps) == ("deferred", steps)
    assert result.cost.qubits <= 36
    assert abs(result.value - 3 / 7) <= 0.1 < result.error < 1.1
    assert result.error_parts["noise"] > 0
    assert "not reached" in result.warnings[-1]


def test_gate_by_gate_simulation_agrees():
    result = qnhe.steady_expectation(
        DRIVEN_SPIN, observable="YI", precision=0.05, gate_level=True, seed=9
    )
    assert abs(result.value + 6 / 7) <= result.error <= 0.05


@pytest.mark.parametrize("given", [{}, {"gap": 0.5, "verify": False}, {"backend": "aer:forte"}])
def test_the_forecast_brackets_the_work(given):
    plan = qnhe.steady_expectation(DRIVEN_SPIN, observable="ZI", dry_run=True, **given).plan
    cost = qnhe.steady_expectation(DRIVEN_SPIN, observable="ZI", seed=10, **given).cost
    assert plan.least.shots <= cost.shots <= plan.most.shots
    assert plan.least.circuits <= cost.circuits <= plan.most.circuits


def test_a_long_chain_is_planned_without_a_matrix():
    chain, observable = xxz_with_decay(20, drive=0.5), "Z" + "I" * 39
    result = qnhe.steady_expectation(chain, observable=observable, gap=0.3, dry_run=True)
    assert (result.cost.qubits, result.classical_inputs) == (42, ())
    with pytest.raises(InputError, match="simulated copies"):
        qnhe.steady_expectation(chain, observable=observable, gap=0.3)


@pytest.mark.parametrize(
    "gates", [1, 2, *(pytest.param(n, marks=pytest.mark.slow) for n in (3, 4))]
)
def test_the_clock_construction_gives_the_output_of_a_circuit(gates):
    circuit = QuantumCircuit(1 if gates in (1, 4) else 2)
    circuit.u(1.1, 0.4, -0.3, 0)
    for k in range(1, gates):
        circuit.u(0.5, 0.2 * k, 1.0, 0) if circuit.num_qubits == 1 else circuit.crx(
            1.7, k - 1, 2 - k
        )
    lindbladian, outputs = circuit_lindbladian(circuit)
    result = qnhe.steady_expectation(lindbladian, observable=outputs[-1], seed=11)
    exact = Statevector(circuit).probabilities([circuit.num_qubits - 1])[1]
    assert abs(result.value - exact) <= result.error <= 0.02
    assert result.purity == pytest.approx(1 / (gates + 1), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["driven spin", "two spins", "three spins", "random 2"])
def test_intervals_hold_over_200_seeds(name):
    lindbladian, observable = HARD.get(name, (DRIVEN_SPIN, "ZI"))
    exact = truth(lindbladian, observable)
    runs = [qnhe.steady_expectation(lindbladian, observable=observable, seed=k) for k in range(200)]
    assert sum(abs(run.value - exact) > run.error for run in runs) <= 2
    assert max(run.error for run in runs) <= 0.02


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_random_lindbladians_with_rates_over_four_decades(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 6))
    jumps = [10 ** rng.uniform(-1.5, 0.5) * random_matrix(size, 50 * seed + k) for k in (1, 2)]
    lindbladian = Lindbladian(10 ** rng.uniform(-2, 2) * random_hermitian(size, seed), jumps)
    observable = np.kron(random_hermitian(size, seed + 1), np.eye(size))
    result = qnhe.steady_expectation(lindbladian, observable=observable, seed=seed)
    assert abs(result.value - truth(lindbladian, observable)) <= result.error <= 0.02
