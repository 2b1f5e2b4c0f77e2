import numpy as np
import pytest
import scipy.linalg
from qiskit.quantum_info import DensityMatrix, partial_trace

import qnhe
from qnhe.backends.simulators.folding.circuit import folded_state
from qnhe.circuits.dissipation.preparation import ExactStep, filter_weights, filtered_step
from qnhe.circuits.gates.channels import repeat_channel
from qnhe.operators.convert import as_operator
from tests.support import elementary, random_matrix


def after(uses, system, steps, layout):
    circuit = elementary(repeat_channel(uses, system, steps, layout))
    return partial_trace(DensityMatrix(circuit), list(range(system, circuit.num_qubits))).data


def channel(hamiltonian, jumps, tau, steps):
    """Equations C2 and C3 from |0⟩, by matrix exponentials."""
    size = len(hamiltonian)
    density = np.diag(np.eye(size, dtype=complex)[0])
    for _ in range(steps):
        evolution = scipy.linalg.expm(-1j * tau * hamiltonian)
        density = evolution @ density @ evolution.conj().T
        for jump in jumps:
            dilation = np.block([[0 * jump, jump.conj().T], [jump, 0 * jump]])
            kraus = scipy.linalg.expm(-1j * tau**0.5 * dilation)[:, :size].reshape(2, size, size)
            density = sum(k @ density @ k.conj().T for k in kraus)
    return density


def filtered(hamiltonian, coupling, transform):
    energies, vectors = np.linalg.eigh(hamiltonian)
    passed = transform(np.subtract.outer(energies, energies))
    return vectors @ (passed * (vectors.conj().T @ coupling @ vectors)) @ vectors.conj().T


@pytest.mark.parametrize("size", [2, 3, 4])
def test_both_layouts_give_the_papers_channel(size):
    matrix, couplings = random_matrix(size, 0), [random_matrix(size, k) for k in (1, 2)]
    hamiltonian, system = matrix.conj().T @ matrix, (size - 1).bit_length()
    jumps = [filtered(hamiltonian, coupling, lambda w: w < 0) for coupling in couplings]
    expected = channel(hamiltonian, jumps, 0.7, 2)
    step = ExactStep(matrix, [as_operator(coupling) for coupling in couplings], 0.7)
    reset, deferred = (after(step.uses, system, 2, layout) for layout in ("reset", "deferred"))
    assert np.abs(reset - deferred).max() < 1e-10
    assert np.abs(reset[:size, :size] - expected).max() < 1e-10
    ground = np.linalg.eigh(hamiltonian)[1][:, 0]
    overlap = step.overlap(np.diag(np.eye(size, dtype=complex)[0]), 2)
    assert overlap == pytest.approx((ground.conj() @ expected @ ground).real)


def test_overlaps_at_the_exceptional_point():
    matrix, zero = as_operator("X - 1j*Z").to_matrix(), np.diag([1 + 0j, 0])
    step = ExactStep(matrix, [as_operator("X")], 1)
    overlaps = [step.overlap(zero, steps) for steps in range(1, 6)]
    assert overlaps == pytest.approx([0.854, 0.957, 0.988, 0.996, 0.999], abs=6e-4)


def test_the_filter_passes_drops_and_stops_rises():
    spacing, weights = filter_weights(bandwidth=4, gap=0.5)
    times = spacing * (np.arange(len(weights)) - len(weights) // 2)
    for changes, passed in [(np.linspace(-4, -0.5, 50), 1), (np.linspace(0, 4, 50), 0)]:
        assert np.abs(np.exp(1j * np.outer(changes, times)) @ weights - passed).max() < 1e-3


@pytest.mark.parametrize(
    ("operator", "coupling"),
    [("X + (0.3-0.6j)*Z + 0.2j*Y", "X + 0.5j*Z"), (random_matrix(3, 3), random_matrix(3, 4))],
    ids=["pauli", "matrix"],
)
def test_filtered_jumps_match_their_integral(operator, coupling):
    operator, coupling, z = as_operator(operator), as_operator(coupling), 0.1 + 0.2j
    shifted = operator.to_matrix() - z * np.eye(operator.dimension)
    hamiltonian, size = shifted.conj().T @ shifted, operator.dimension
    energies = np.linalg.eigvalsh(hamiltonian)
    gap = np.diff(energies).min()
    uses = filtered_step(operator, z, [coupling], 0.5, bandwidth=energies[-1], gap=gap)
    system = range(operator.num_qubits)
    circuit = repeat_channel(uses, len(system), 3, "reset")
    columns = folded_state(circuit, system).leading(system)[0]
    jump = filtered(hamiltonian, coupling.to_matrix(), lambda w: w < 0)
    difference = (columns @ columns.conj().T)[:size, :size] - channel(hamiltonian, [jump], 0.5, 3)
    assert np.abs(difference).max() < 0.01


@pytest.mark.parametrize(
    ("operator", "jumps", "classical"),
    [(random_matrix(5, 0), "exact", True), ("XI - 1j*ZI + 0.5*ZZ + 0.4j*IX", "filtered", False)],
    ids=["exact", "filtered"],
)
def test_sigma_after_dissipation(operator, jumps, classical):
    result = qnhe.sigma_min(
        operator, at=0.2, precision=0.02, start="dissipative", jump_form=jumps, seed=0
    )
    assert abs(result.value - qnhe.reference.sigma_min(operator, at=0.2)) <= result.error <= 0.02
    assert any("jump" in given for given in result.classical_inputs) == classical
    assert bool(result.classical_inputs) != bool(result.assumptions)


def test_slow_dissipation_is_checked_not_assumed():
    request = {"at": 5, "precision": 0.02, "start": "dissipative", "steps": 1, "seed": 0}
    result = qnhe.sigma_min("X - 1j*Z", couplings=["I"], **request)
    assert abs(result.value - (np.hypot(1, 5) - 1)) <= result.error <= 0.02
    assert not result.warnings


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("sites", "z", "extra", "expected"),
    [
        (8, 0, None, 7.3),
        (8, 0, "signs", 7.3),
        (20, 0, None, 11.9),
        slow(40, 0, None, 18.4),
        slow(20, 0.5, None, 15.9),
        slow(20, 0.5, "reversal", 15.9),
        slow(20, 0.5, "signs", 7.5),
        slow(20, 0.3j, None, None),
        slow(20, 0.3j, "reversal", 12.7),
        slow(20, 0.3j, "signs", 12.7),
        slow(20, 1 + 1j, None, 23.2),
        slow(20, 1 + 1j, "reversal", 17.1),
        slow(20, 1 + 1j, "signs", 13.2),
    ],
)
def test_hatano_nelson_mixing_times(sites, z, extra, expected):
    clock = np.diag(np.exp(2j * np.pi * np.arange(sites) / sites))
    more = {"reversal": [np.eye(sites)[::-1]], "signs": [np.diag((-1.0) ** np.arange(sites))]}
    chosen = [clock, clock.conj(), *more.get(extra, [])]
    ring = f"hatano-nelson:sites={sites},j=1,gamma=0.8,periodic=true"
    result = qnhe.mixing_time(ring, at=z, couplings=chosen, seed=0)
    if expected is None:
        assert result.value is None
        assert "not shown" in result.warnings[0]
    else:
        assert abs(result.value - expected) <= result.error + 1e-9 <= 0.11


def test_a_coupling_is_declared_unless_it_is_a_pauli_sum():
    request = {"precision": 0.3, "start": "dissipative", "jump_form": "filtered", "seed": 0}
    assert not qnhe.sigma_min("X - 0.5j*Z", couplings="X", **request).classical_inputs
    (given,) = qnhe.sigma_min(
        "X - 0.5j*Z", couplings=random_matrix(2, 0), **request
    ).classical_inputs
    assert "coupling" in given


def test_exact_jumps_are_refused_before_hours_of_decompositions():
    with pytest.raises(qnhe.InputError, match="exact jumps"):
        qnhe.sigma_min("ising:qubits=12", precision=1, start="dissipative")
