import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import qnhe
from qnhe.circuits.gates.states import PrepareState
from qnhe.circuits.states.start import Start
from qnhe.estimation.sigma import probes as signal
from tests.support import elementary, random_matrix

POINTS = {-0.1: "outside", -0.05: "inside", 0: "inside", 0.05: "inside", 0.1: "outside"}


def singular_values(matrix, z=0):
    return np.linalg.svd(matrix - z * np.eye(len(matrix)), compute_uv=False)[::-1]


def assert_holds(result, exact, precision):
    assert np.max(np.abs(np.subtract(result.value, exact))) <= result.error <= precision
    assert result.interval[0] <= np.min(exact) + 1e-12 <= result.interval[1] + 2e-12


@pytest.mark.parametrize("alternate", [False, True])
@pytest.mark.parametrize("form", ["walk", "qsvt", "synthesized"])
@pytest.mark.parametrize("size", [2, 3])
def test_every_form_carries_the_same_signal(size, form, alternate):
    matrix, vector = random_matrix(size, 1), random_matrix(size, 2)[0]
    encoding = qnhe.block_encode(matrix, "dense")
    probes = {"walk": signal.WalkProbe, "qsvt": signal.QsvtProbe}
    probe = probes[form](encoding) if form in probes else signal.SynthesizedProbe(matrix)
    _, values, right = np.linalg.svd(matrix)
    overlaps = np.abs(right @ vector) ** 2 / np.linalg.norm(vector) ** 2
    ratios = values / values[0]
    angles = np.arcsin(ratios) if form == "walk" else ratios * np.pi / 2
    assert np.allclose(probe.sigma(angles), values)
    times = np.array([1, 2, 7, 12])
    for time, sign in zip(times, probe.signs(times, alternate), strict=True):
        circuit = probe.circuit(Start((PrepareState(vector),), size, 0), time, sign)
        read = [
            circuit.find_bit(step.qubits[0]).index for step in circuit if step.name == "measure"
        ]
        state = Statevector(elementary(circuit.remove_final_measurements(inplace=False)))
        expected = probe.gain * (1 + sign * overlaps @ np.cos(2 * time * angles)) / 2
        assert state.probabilities(read)[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "form", ["walk", "synthesized", pytest.param("qsvt", marks=pytest.mark.slow)]
)
def test_the_papers_five_points(form):
    for z, verdict in POINTS.items():
        result = qnhe.sigma_min("X - 1j*Z", at=z, epsilon=0.002, form=form, seed=0)
        assert result.verdict == verdict
        assert_holds(result, np.hypot(1, z) - 1, 6e-4)
        assert bool(result.classical_inputs) == (form == "synthesized")


@pytest.mark.slow
@pytest.mark.parametrize(("form", "seeds"), [("walk", 21), ("synthesized", 21), ("qsvt", 3)])
def test_the_median_error_beats_the_papers_worst(form, seeds):
    def worst(seed):
        return max(
            abs(
                qnhe.sigma_min("X - 1j*Z", at=z, precision=6e-4, form=form, seed=seed).value
                - (np.hypot(1, z) - 1)
            )
            for z in POINTS
        )

    assert np.median([worst(seed) for seed in range(seeds)]) < 1e-4


@pytest.mark.parametrize("form", ["walk", "threshold"])
@pytest.mark.parametrize("size", [1, 3, 5, 8, 9, 17, 32])
def test_random_matrices(size, form):
    matrix, z = random_matrix(size, size), 0.2 - 0.4j
    result = qnhe.sigma_min(matrix, at=z, precision=0.02, form=form, seed=1)
    assert_holds(result, singular_values(matrix, z)[0], 0.02)
    assert not result.assumptions


@pytest.mark.parametrize("size", [3, 12])
def test_the_qsvt_form_on_a_random_matrix(size):
    matrix = random_matrix(size, 4)
    result = qnhe.sigma_min(matrix, at=1j, precision=0.1, form="qsvt", seed=1)
    assert_holds(result, singular_values(matrix, 1j)[0], 0.1)


@pytest.mark.parametrize(("operator", "z"), [("grcar:size=32", 3), ("ising:qubits=4", 0.5 + 0.1j)])
def test_structured_operators_need_no_classical_help(operator, z):
    result = qnhe.sigma_min(operator, at=z, precision=0.02, seed=2)
    assert_holds(result, qnhe.reference.sigma_min(operator, at=z), 0.02)
    assert result.classical_inputs == ()


@pytest.mark.parametrize("size", [4, 12])
@pytest.mark.parametrize(
    ("build", "z", "scale"),
    [
        (np.zeros, 0, 1),
        (lambda shape: np.eye(*shape), 1, 1),
        (lambda shape: np.eye(*shape), -1, 1),
        (lambda shape: np.roll(np.eye(*shape), 1, axis=0), 0, 1),
        (lambda shape: np.diag(np.linspace(0.3, 0.33, shape[0])), 0, 1),
        (lambda shape: 1e6 * random_matrix(shape[0], 0), 1e5j, 1e6),
        (lambda shape: 1e-9 * random_matrix(shape[0], 0), 0, 1e-9),
    ],
    ids=["zero", "eigenvalue", "at alpha", "unitary", "cluster", "large", "small"],
)
@pytest.mark.parametrize("form", ["walk", "threshold"])
def test_edge_cases(build, z, scale, size, form):
    matrix = build((size, size))
    result = qnhe.sigma_min(matrix, at=z, precision=0.02 * scale, form=form, seed=3)
    assert_holds(result, singular_values(matrix, z)[0], 0.02 * scale)


def test_several_values_with_their_multiplicities():
    left, _, right = np.linalg.svd(random_matrix(6, 0))
    matrix = (left * [0.1, 0.4, 0.4, 0.45, 1, 2]) @ right
    result = qnhe.sigma_min(matrix, precision=0.01, count=4, seed=4)
    assert_holds(result, [0.1, 0.4, 0.4, 0.45], 0.01)


@pytest.mark.parametrize("size", [4, 16])
@pytest.mark.parametrize(("overlap", "promise"), [(0.06, None), (0.35, 0.9)])
@pytest.mark.parametrize("form", ["walk", "threshold"])
def test_the_lowest_value_is_found_beside_a_taller_peak(size, overlap, promise, form):
    left, _, right = np.linalg.svd(random_matrix(size, 5))
    matrix = (left * np.linspace(0.2, 2, size)) @ right
    vector = overlap**0.5 * right[0].conj() + (1 - overlap) ** 0.5 * right[2].conj()
    result = qnhe.sigma_min(
        matrix, precision=0.02, start=vector, overlap=promise, form=form, seed=5
    )
    assert_holds(result, 0.2, 0.02)
    assert "overlap at least" in result.assumptions[0]
    assert bool(result.warnings) == (promise is not None)


def test_a_users_circuit_as_start_and_as_encoding():
    matrix = random_matrix(2, 6)
    made = qnhe.block_encode(matrix, "dense")
    own = qnhe.BlockEncoding.from_circuit(
        elementary(made.circuit), alpha=made.alpha, num_system_qubits=1, error=0.004
    )
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    result = qnhe.sigma_min(own, at=0.3, precision=0.01, start=bell, overlap=0.5, seed=6)
    assert_holds(result, singular_values(matrix, 0.3)[0], 0.01)
    assert result.error > 0.004
    with pytest.raises(qnhe.InputError, match="own error"):
        qnhe.sigma_min(own, precision=0.003)
    with pytest.raises(qnhe.InputError, match="entries"):
        qnhe.sigma_min(own, precision=0.1, form="synthesized")


def test_gate_by_gate():
    result = qnhe.sigma_min("X - 0.5j*Z", at=0.3j, precision=0.15, gate_level=True, seed=7)
    assert_holds(result, qnhe.reference.sigma_min("X - 0.5j*Z", at=0.3j), 0.15)


def test_a_point_on_the_boundary_is_undecided():
    assert qnhe.sigma_min("X - 1j*Z", at=0.75, epsilon=0.25, seed=8).verdict == "undecided"


def test_a_seed_reproduces_the_run():
    first = qnhe.sigma_min(random_matrix(3, 0), precision=0.05)
    again = qnhe.sigma_min(random_matrix(3, 0), precision=0.05, seed=first.seed)
    assert again.to_dict() == first.to_dict()


@pytest.mark.parametrize("size", [2, 12])
def test_queries_grow_as_one_over_precision(size):
    precisions = np.geomspace(0.1, 0.001, 5)
    matrix = random_matrix(size, 9)
    queries = [
        qnhe.sigma_min(matrix, precision=p, form="walk", seed=9).cost.queries for p in precisions
    ]
    assert 0.9 < np.polyfit(-np.log(precisions), np.log(queries), 1)[0] <= 1.15


def test_a_dry_run_foretells_the_cost():
    request = {"operator": random_matrix(12, 0), "precision": 0.05, "form": "walk", "seed": 0}
    planned, spent = qnhe.sigma_min(**request, dry_run=True), qnhe.sigma_min(**request)
    assert planned.value is None
    assert (planned.cost.circuits, planned.cost.qubits) == (spent.cost.circuits, spent.cost.qubits)
    assert planned.cost.queries == pytest.approx(spent.cost.queries, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("size", [3, 10])
@pytest.mark.parametrize("form", ["walk", "threshold"])
def test_intervals_hold_over_200_seeds(size, form):
    misses = 0
    for seed in range(200):
        matrix = random_matrix(size, seed)
        result = qnhe.sigma_min(
            matrix, at=0.2j, precision=0.05, confidence=0.9, form=form, seed=seed
        )
        misses += abs(result.value - singular_values(matrix, 0.2j)[0]) > result.error
        assert result.error <= 0.05
    assert misses <= 20


def test_unlucky_data_never_weaken_a_known_overlap():
    """At this confidence a third of the first rounds fit no spectrum, and are repeated."""
    for seed in range(12):
        result = qnhe.sigma_min(
            np.diag([0.2, 1j]), count=2, precision=0.05, confidence=0.3, seed=seed
        )
        assert result.value == pytest.approx([0.2, 1], abs=0.05)
        assert not result.warnings
