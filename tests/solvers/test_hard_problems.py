"""Badly scaled, defective and singular problems, slow modes, and counts that cannot be."""

import numpy as np
import pytest
import scipy.linalg

import qnhe
from qnhe.backends.protocol import Capabilities, checked_batch
from qnhe.circuits.experiments import template_of
from qnhe.errors import RunError
from qnhe.operators import damping, dephasing
from tests.pencils import distance
from tests.support import random_matrix

slow = pytest.mark.slow
NILPOTENT = np.outer([1, 2, 3], [4, 1, -2])
SEEDS = [0, *(pytest.param(seed, marks=slow) for seed in (1, 2))]


def rotated(matrix, seed=0):
    basis = np.linalg.qr(random_matrix(len(matrix), seed))[0]
    return basis @ matrix @ basis.conj().T


def by_eigenvalue(matrix, **options):
    return qnhe.eigenvalue(matrix, all=True, **options)


def by_pencil(matrix, **options):
    return qnhe.generalized_eigenvalues(matrix, np.eye(len(matrix)), method="search", **options)


both_searches = pytest.mark.parametrize(
    "solve", [by_eigenvalue, pytest.param(by_pencil, marks=slow)]
)


def is_balanced(result):
    return any("balanc" in given for given in result.classical_inputs)


@both_searches
@pytest.mark.parametrize("seed", SEEDS)
def test_eigenvalues_follow_an_offset_a_scaling_and_a_diagonal_similarity(solve, seed):
    rng = np.random.default_rng(seed)
    matrix = random_matrix(3, 50 + seed)
    scale = 10.0 ** rng.integers(-9, 9) * np.exp(2j * np.pi * rng.random())
    offset = scale * 10.0 ** rng.integers(0, 11) * np.exp(2j * np.pi * rng.random())
    units = 10.0 ** rng.uniform(-6, 6, 3)
    moved = offset * np.eye(3) + scale * (units[:, None] * matrix / units)
    result = solve(moved, precision=0.03 * abs(scale), seed=seed)
    found = (np.array(result.value) - offset) / scale
    assert distance(found, scipy.linalg.eigvals(matrix)) <= result.error / abs(scale) <= 0.0301
    assert result.multiplicities == (1, 1, 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_levels_gaps_and_witnesses_follow_them_too(seed):
    rng = np.random.default_rng(seed)
    matrix = random_matrix(2, 60 + seed)
    scale = 10.0 ** rng.integers(-9, 9)
    offset = scale * 10.0 ** rng.integers(6, 11)
    shift = offset * np.eye(2)
    hermitian = matrix + matrix.conj().T
    ground = qnhe.ground_energy(shift + scale * hermitian, precision=0.03 * scale, seed=seed)
    lowest = offset + scale * scipy.linalg.eigvalsh(hermitian)[0]
    assert abs(ground.value[0] - lowest) <= ground.error <= 0.031 * scale

    units = np.array([1, 10.0 ** rng.uniform(3, 8)])
    moved = shift + scale * (units[:, None] * matrix / units)
    spectrum = scale * scipy.linalg.eigvals(matrix)
    gap = qnhe.gap(moved, point=offset, precision=0.03 * scale, seed=seed)
    assert abs(gap.value - abs(spectrum).min()) <= gap.error <= 0.031 * scale
    assert qnhe.pt_witness(moved, epsilon=0.9 * abs(spectrum.imag).max(), seed=seed).value is True

    jumps = [scale**0.5 * np.array([[0, 1], [0, 0]])]
    drive = shift + scale * np.array([[0, 0.5], [0.5, 0]])
    decay = qnhe.liouvillian_gap(drive, jumps, precision=0.05 * scale, seed=seed)
    assert abs(decay.value - 0.5 * scale) <= decay.error <= 0.051 * scale


@slow
@both_searches
def test_a_small_imaginary_entry_beside_a_huge_identity(solve):
    result = solve(1e12 * np.eye(2) + np.array([[0, 10], [0.009j, 0]]), precision=0.05, seed=0)
    root = np.sqrt(0.09j)
    assert distance(np.array(result.value) - 1e12, [root, -root]) <= result.error <= 0.05


@both_searches
def test_a_nilpotent_matrix(solve):
    result = solve(NILPOTENT, seed=0)
    assert abs(result.value[0]) <= result.error <= 0.01
    assert result.multiplicities == (3,)
    assert "multiplicity 3" in str(result)
    assert is_balanced(result)


@slow
@both_searches
def test_jordan_blocks_beside_each_other_are_counted(solve):
    blocks = np.diag([0, 0, 0, 1j, 1j, 2]) + np.diag([1, 1, 0, 1, 0], 1)
    result = solve(rotated(blocks), precision=0.02, seed=0)
    assert abs(np.array(result.value) - [0, 1j, 2]).max() <= result.error <= 0.02
    assert result.multiplicities == (3, 2, 1)


def test_degenerate_levels_are_counted_with_no_classical_help():
    result = qnhe.eigenvalue("heisenberg:qubits=3", all=True, precision=0.05, seed=0)
    assert result.multiplicities == (2, 2, 4)
    assert not result.classical_inputs


def test_a_diagonal_balance_tames_the_skin_effect():
    chain = np.diag(np.resize([5 / 3, 1], 19), 1) + np.diag(np.resize([1 / 3, 1], 19), -1)
    result = qnhe.eigenvalue(chain, near=0, real=True, seed=0)
    assert abs(abs(result.value) - 0.023785) <= result.error <= 0.01
    assert result.ties == pytest.approx([-result.value], abs=0.02)
    assert scipy.linalg.svdvals(chain - result.value * np.eye(20))[-1] <= result.backward_error
    model = qnhe.eigenvalue("hatano-nelson:sites=20", rightmost=True, seed=0)
    assert abs(model.value - 1.2 * np.cos(np.pi / 21)) <= model.error <= 0.01
    assert is_balanced(result)
    assert model.classical_inputs == ("a diagonal similarity that balances the operator's entries",)
    assert not qnhe.eigenvalue("hatano-nelson", encoding="toeplitz", dry_run=True).classical_inputs


@slow
def test_a_search_that_cannot_converge_stops_early_and_says_why():
    unbalanced = qnhe.eigenvalue(np.eye(4, k=1), all=True, encoding="toeplitz", seed=0)
    assert abs(np.array(unbalanced.value)).max() <= unbalanced.error < 0.5
    assert unbalanced.tests < 16_000 / 2
    assert "far from normal" in unbalanced.warnings[0]
    assert "encoding='dense'" in unbalanced.warnings[0]
    long_block = qnhe.eigenvalue(rotated(np.eye(12, k=1)), all=True, seed=0)
    assert abs(np.array(long_block.value)).max() <= long_block.error < 0.5
    assert long_block.tests < 5000
    assert "last digits" in long_block.warnings[0]


@pytest.mark.parametrize("mixed", [False, True])
def test_a_common_null_space_is_removed(mixed):
    left, right = (random_matrix(3, 1), random_matrix(3, 2)) if mixed else (np.eye(3), np.eye(3))
    pencil = [left @ np.diag(entries) @ right for entries in ([2, 5, 0], [1, 1, 0])]
    result = qnhe.generalized_eigenvalues(*pencil, precision=0.05, seed=0)
    assert distance(result.value, [2, 5]) <= result.error <= 0.05
    assert "null space of dimension 1" in result.warnings[0]
    assert qnhe.reference.generalized_eigenvalues(*pencil) == pytest.approx([2, 5])


@pytest.mark.parametrize(
    ("hamiltonian", "jumps", "truth"),
    [
        ("Z/2", damping(1, 1e-5) + dephasing(1, 0.05), 1e-5),
        pytest.param("Z/2", damping(1, 1e-6) + dephasing(1, 0.05), 1e-6, marks=slow),
        pytest.param("Z/2", damping(1, 1e-5), 5e-6, marks=slow),
        pytest.param("Z/2", dephasing(1, 1e-5), 2e-5, marks=slow),
        pytest.param("0.5*IZ + 0.3*ZI", damping(2, [1, 1e-4]), 5e-5, marks=slow),
    ],
)
def test_slow_modes_are_resolved(hamiltonian, jumps, truth):
    result = qnhe.liouvillian_gap(hamiltonian, jumps, seed=0)
    assert abs(result.value - truth) <= result.error <= 0.06 * truth
    assert result.interval[0] <= truth <= result.interval[1]


@pytest.mark.parametrize(
    "solve",
    [
        pytest.param(
            lambda: qnhe.liouvillian_gap("Z/2", damping(1, 1e-9) + dephasing(1, 0.05), seed=0),
            marks=slow,
        ),
        lambda: qnhe.gap(np.diag([0, 1e-5, 0.1]), point=0, seed=0),
        lambda: qnhe.gap(np.diag([0, 1j - 1e-5, -0.1]), line=(0, 1j), seed=0),
        pytest.param(
            lambda: qnhe.liouvillian_gap("ZI + 0.3*IZ", ["XI/2", "3e-5*IX"], seed=0), marks=slow
        ),
    ],
)
def test_modes_within_the_margin_are_warned_of(solve):
    assert any("the gap may be below" in warning for warning in solve().warnings)


def test_one_eigenvalue_on_the_reference_needs_no_warning():
    for reference in ({"point": 0}, {"line": (0, 1j)}):
        assert not qnhe.gap(np.diag([0, 1j - 0.5, -0.1]), seed=0, **reference).warnings


class Broken:
    """A backend whose bits are all one value, or random."""

    name = "broken"
    capabilities = Capabilities()

    def __init__(self, bits):
        self.bits = bits

    def sample(self, circuits, shots=1024):
        counts = []
        for circuit, amount in checked_batch(circuits, shots):
            width = template_of(circuit).num_clbits
            outcomes = [format(k, f"0{width}b") for k in range(2**width)]
            outcomes = [each for each in outcomes if set(each) <= set(self.bits)]
            shares = np.random.default_rng(amount).multinomial(
                amount, [1 / len(outcomes)] * len(outcomes)
            )
            counts.append(dict(zip(outcomes, shares.tolist(), strict=True)))
        return counts

    def fidelity(self, circuit):
        return 1.0

    def spawn(self, key):
        return self


MATRIX = random_matrix(2, 1)
SWEEP = {"strategy": "sweep", "condition": 2}
SEARCHES = {
    "pencil": lambda **o: by_pencil(MATRIX, **o),
    "radius": lambda **o: by_pencil(MATRIX, radius=0.5, **o),
    "region": lambda **o: by_eigenvalue(MATRIX, re=(0, 2), **o),
    "gap": lambda **o: qnhe.gap(MATRIX, point=0, **o),
    "witness": lambda **o: qnhe.pt_witness(MATRIX, epsilon=0.1, **o),
    "sweep": lambda **o: qnhe.pt_witness(MATRIX, epsilon=0.3, **SWEEP, **o),
    "liouvillian": lambda **o: qnhe.liouvillian_gap("X/2", damping(1), **o),
}
OTHERS = {
    "qpe": lambda **o: qnhe.generalized_eigenvalues("X + Z", "2*I + Z", method="qpe", **o),
    "ground": lambda **o: qnhe.ground_energy("X + Z", **o),
    "sigma_min": lambda **o: qnhe.sigma_min(MATRIX, precision=0.05, **o),
    "steady": lambda **o: qnhe.steady_expectation("X/2", damping(1), observable="ZI", **o),
}


@pytest.mark.parametrize(
    ("name", "bits"),
    [
        *((name, "0") for name in SEARCHES | OTHERS),
        *((name, bits) for name in ("pencil", "sweep") for bits in ("1", "01")),
    ],
)
def test_impossible_counts_are_refused(name, bits):
    with pytest.raises(RunError, match="counts from broken are impossible"):
        (SEARCHES | OTHERS)[name](backend=Broken(bits), seed=0)
