import numpy as np
import pytest
import scipy.sparse
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import random_unitary

import qnhe
from qnhe.circuits.counting.tally import t_estimate, tally
from qnhe.circuits.encodings.grids import as_lattice
from qnhe.circuits.encodings.select import encode_shifts, qsvt_step
from qnhe.circuits.gates.amplification import amplify, with_clean_work
from qnhe.circuits.gates.wrappers import Controlled, steps
from qnhe.circuits.states.start import mixed_start
from qnhe.circuits.transforms.threshold import threshold_test
from qnhe.operators import lattice
from qnhe.operators.convert import as_operator
from qnhe.polynomials.windows import Window
from tests.circuits.encodings.contract import assert_contract, assert_walks, columns
from tests.circuits.encodings.sparse_states import (
    SparseState,
    assert_action,
    assert_wide_contract,
    assert_wide_sequences,
)

RNG = np.random.default_rng(5)


def draw(*shape):
    return RNG.normal(size=shape) + 1j * RNG.normal(size=shape)


def with_defect(values, site):
    values[site] = 0.3j
    return values


SQUARE = [(0, 1), (0, -1), (1, 0), (-1, 0)]
LATTICES = {
    "one site": lattice(1, {0: 2j}),
    "cell": lattice(4, {0: draw(2, 2), 1: draw(2, 2), -1: draw(2, 2)}, cell=2),
    "bonds": lattice(11, {1: [2j, 0.3], -1: [0.1, -1.5]}),
    "bonds on a ring": lattice(8, {1: [2j, 0.3], -1: [0.1, -1.5], 0: 1j}, periodic=True),
    "cell of three on a ring": lattice(4, {0: draw(3, 3), 1: draw(3, 3)}, cell=3, periodic=True),
    "disorder": lattice(13, {1: draw(13), -2: 0.5j, 0: draw(13).real}),
    "long hops on a ring": lattice(150, {70: 1j, -1: [1, 2, 3]}, periodic=True),
    "square": lattice((4, 4), {k: draw() for k in [*SQUARE, (0, 0)]}),
    "rectangle": lattice((3, 5), {(0, 1): draw(3, 1), (-1, -1): draw(1, 2), (1, 0): 1j}),
    "torus": lattice((5, 3), {k: draw() for k in SQUARE}, periodic=True),
    "cylinder": lattice((4, 6), {(1, 2): draw(4, 6), (-1, 0): 1}, periodic=(True, False)),
    "cube": lattice((2, 3, 3), {(1, 0, 0): 1, (0, -1, 0): 1j, (0, 1, 1): draw(2, 1, 3)}),
    "defect": lattice(40, {1: with_defect(np.tile([1, 2j], 20), 17), -1: 1}),
    "real table": lattice(50, {0: 1j * draw(50).real, 1: 1}),
    "complex table": lattice(30, {0: draw(30), 1: 1}),
    "one band": lattice(6, {0: [1, 0, 0.4j, -1, 0, 1]}),
}


def band_sum(matrix):
    return sum(abs(matrix.diagonal(k)).max() for k in range(1 - len(matrix), len(matrix)))


@pytest.mark.parametrize("name", LATTICES)
def test_rotations_encode_a_lattice_exactly(name):
    matrix = LATTICES[name].to_matrix()
    encoding = qnhe.block_encode(LATTICES[name], "lattice-rotations")
    assert (encoding.error, encoding.classical_inputs) == (0, ())
    assert encoding.alpha <= band_sum(matrix) * (1 + 1e-12)
    assert_wide_contract(encoding, matrix)


@pytest.mark.parametrize("name", LATTICES)
@pytest.mark.parametrize("width", [None, 1])
def test_look_ups_encode_a_lattice_within_their_error(name, width):
    matrix = LATTICES[name].to_matrix()
    allowed = band_sum(matrix) / 20
    goal = "qubits" if width else "t"
    encoding = qnhe.block_encode(LATTICES[name], "lattice-lookup", goal, max_error=allowed)
    assert encoding.error <= allowed
    (assert_action if width else assert_wide_contract)(encoding, matrix)


def test_a_finer_rounding_is_as_exact_as_it_says():
    operator = LATTICES["disorder"]
    encoding = qnhe.block_encode(operator, "lattice-lookup", "t", max_error=2e-3)
    assert 0 < encoding.error <= 2e-3
    assert_action(encoding, operator.to_matrix(), support=3)
    assert qnhe.block_encode(operator, "lattice-lookup", "t", max_error=1e-12).error <= 1e-12


@pytest.mark.parametrize("name", ["one site", "bonds", "rectangle", "torus", "one band"])
def test_the_compact_form(name):
    encoding = qnhe.block_encode(LATTICES[name], optimize="simulation")
    assert encoding.work == encoding.classical_inputs == ()
    assert_contract(encoding, LATTICES[name].to_matrix())


@pytest.mark.parametrize("method", ["lattice-rotations", "lattice-lookup"])
def test_sequences_use_the_clean_reflections(method):
    encoding = qnhe.block_encode(lattice(3, {1: [1, 2j], -1: 0.5}), method, max_error=0.3)
    assert_wide_sequences(encoding)


def test_the_contract_in_elementary_gates():
    operator = lattice(3, {1: [1, 2j], -1: 0.5})
    encoding = qnhe.block_encode(operator, "lattice-rotations")
    assert_contract(encoding, operator.to_matrix())
    assert_walks(encoding, operator.to_matrix())


def test_a_long_chain_divides_by_its_period():
    operator = lattice(301, {1: draw(3), -1: draw(5)})
    assert_action(qnhe.block_encode(operator, "lattice-rotations"), operator.to_sparse())
    longer = qnhe.block_encode(lattice(3**40, {1: draw(3), -1: 1}))
    assert tally(longer.gate).cx < 10_000


@pytest.mark.parametrize("name", LATTICES)
def test_a_recognised_lattice_is_the_same_matrix(name):
    matrix = LATTICES[name].to_sparse()
    found = as_lattice(as_operator(matrix))
    assert (found.to_sparse() != matrix).nnz == 0


@pytest.mark.parametrize(
    "operator",
    [
        as_operator("ssh:cells=500"),
        as_operator("ssh:cells=64,periodic=true"),
        as_operator("convection-diffusion:side=30,height=20"),
        as_operator("hatano-nelson-2d:side=12,periodic=true"),
        as_operator("hatano-nelson-disordered:sites=100"),
        lattice((6, 7, 9), {(1, 0, 0): 1, (0, -1, 0): 2, (0, 0, 1): 3j}, periodic=True),
        lattice((9, 10), {(0, 0): draw(2, 2), (1, 0): draw(2, 2), (0, 1): draw(2, 2)}, cell=2),
    ],
)
def test_the_grid_and_the_cell_are_recognised(operator):
    found = as_lattice(as_operator(operator.to_sparse()))
    assert (found.shape, found.periodic) == (operator.shape, operator.periodic)
    assert found.fingerprint == operator.fingerprint


@pytest.mark.parametrize(
    ("model", "alpha", "most_cx", "most_alpha_t"),
    [
        (f"ssh:cells={2**19}", 1.8, 260, 2 * 361),
        ("convection-diffusion:side=1024", 8, 450, 8 * 559),
        ("hatano-nelson-disordered:sites=1024", 3, 1400, 3 * 1497),
        ("hatano-nelson-disordered:sites=1000", 3, 1400, 3 * 1497),
    ],
)
def test_the_published_costs(model, alpha, most_cx, most_alpha_t):
    encoding = qnhe.block_encode(model)
    assert encoding.alpha <= alpha * (1 + 1e-12)
    assert tally(qsvt_step(encoding)).cx <= most_cx
    encoding = qnhe.block_encode(model, optimize="t")
    assert encoding.alpha * t_estimate(tally(qsvt_step(encoding))) <= most_alpha_t
    assert encoding.error <= encoding.alpha / 1000


def test_a_defect_costs_little_in_a_long_chain_of_cells():
    matrix = as_operator("ssh:cells=8192").to_sparse()
    matrix[5001, 5000] = 0.1
    assert tally(qsvt_step(qnhe.block_encode(matrix))).cx < 450


def test_the_middle_of_the_potential_goes_into_the_shift():
    shifts = encode_shifts(lattice(6, {0: [5 + 1j, 7 + 1j], 1: 0.5}), "lattice-rotations")
    assert (shifts.centre, shifts.base.alpha) == (6 + 1j, 1.5)


def scattered(size, per_row, seed):
    rng = np.random.default_rng(seed)
    places = rng.integers(size, size=(2, size * per_row))
    return scipy.sparse.csr_array((draw(size * per_row), tuple(places)), shape=(size, size))


@pytest.mark.parametrize(("size", "per_row"), [(1, 1), (5, 1), (11, 2), (16, 3)])
def test_the_sparse_encoding(size, per_row):
    matrix = scattered(size, per_row, size).toarray()
    encoding = qnhe.block_encode(matrix, "sparse")
    norms = np.linalg.norm(matrix, 1) * np.linalg.norm(matrix, np.inf)
    assert encoding.alpha == pytest.approx(np.sqrt(norms))
    assert_wide_contract(encoding, matrix)
    if size == 5:
        assert_wide_sequences(encoding)


def test_the_sparse_encoding_rounds_its_angles_to_save_t_gates():
    matrix = scattered(27, 3, 1).toarray()
    encoding = qnhe.block_encode(matrix, "sparse", "t", max_error=0.5)
    assert 0 < encoding.error <= 0.5
    assert_wide_contract(encoding, matrix)


@pytest.mark.parametrize("size", [1500, 5000])
def test_a_scattered_matrix_gets_the_sparse_encoding(size):
    encoding = qnhe.block_encode(scattered(size, 3, 0))
    assert (encoding.method, encoding.classical_inputs) == ("sparse", ())
    assert tally(encoding.gate).cx < 100 * 3 * size
    with pytest.raises(qnhe.InputError, match="at most 64 bands"):
        qnhe.block_encode(scattered(size, 3, 0), "lattice")


@pytest.mark.parametrize("work", [(1,), (4, 0)])
def test_an_amplification_may_borrow_clean_work(work):
    body = QuantumCircuit(6)
    used = [qubit for qubit in range(6) if qubit not in work]
    body.append(UnitaryGate(random_unitary(2 ** len(used), seed=0)), used)
    plain = amplify(body, used[:2], probability=0.1, failure=0.1)
    borrowing = with_clean_work(plain, work)
    assert np.allclose(columns(borrowing, [0]), columns(plain, [0]))
    assert np.allclose(columns(Controlled(borrowing), [0, 64]), columns(Controlled(plain), [0, 64]))


def test_an_amplified_threshold_test_with_clean_work():
    operator = lattice(3, {1: [1, 2j], -1: 0.5})
    encoding = qnhe.block_encode(operator, "lattice-rotations")
    window = Window(3, 0.3)
    boost = Window(3, 0.5)
    circuit = threshold_test(encoding, window, mixed_start(3), boost)
    values = np.linalg.svd(operator.to_matrix(), compute_uv=False) / encoding.alpha
    expected = 1 - boost.at(np.mean([window.at(x) for x in values]) ** 0.5)
    folded = qnhe.get_backend(seed=0).sample([circuit], [10**10])[0]
    assert folded["1"] / 10**10 == pytest.approx(expected, abs=1e-4)
    state = SparseState(circuit.num_qubits, [1])
    for gate, qubits in steps(circuit)[:-1]:
        state.apply(gate, qubits)
    assert (abs(state.amplitudes[state.bits[-1]]) ** 2).sum() == pytest.approx(expected)
