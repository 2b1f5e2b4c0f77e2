import numpy as np
import pytest
from qiskit import qasm3, qpy
from qiskit.quantum_info import SparsePauliOp, Statevector, random_pauli_list
from qiskit_aer import AerSimulator

import qnhe
from qnhe.circuits import linear_combination
from qnhe.circuits.counting.tally import t_estimate, tally
from qnhe.circuits.encodings.select import qsvt_step
from qnhe.circuits.gates.tables import LoadAmplitude, Lookup, SelectPaulis, Turns, WideLookup
from qnhe.circuits.pencils.multiplexed import multiplexed_sum
from qnhe.operators.convert import as_operator
from tests.circuits.encodings.contract import assert_block, assert_contract
from tests.circuits.encodings.sparse_states import (
    SparseState,
    assert_action,
    assert_wide_contract,
    assert_wide_sequences,
)


def matrix_of(operator):
    return as_operator(operator).to_matrix()


def random_sum(qubits, terms, *, real=False):
    rng = np.random.default_rng(terms)
    weights = rng.normal(size=terms) + (0 if real else 1j) * rng.normal(size=terms)
    return SparsePauliOp(random_pauli_list(qubits, terms, seed=0, phase=False), weights)


SUMS = [
    "2j*Y",
    "X - 1j*Z",
    "ising:qubits=3",
    "hubbard:gamma=0.5",
    random_sum(3, 5),
    random_sum(3, 40),
]


@pytest.mark.parametrize("operator", SUMS)
@pytest.mark.parametrize(("method", "goal"), [("pauli-alias", "t"), ("pauli-alias", "qubits")])
def test_alias_sampling_is_within_its_error(operator, method, goal):
    allowed = abs(as_operator(operator).terms.coeffs).sum() / 30
    encoding = qnhe.block_encode(operator, method, goal, max_error=allowed)
    assert encoding.error <= allowed
    assert_wide_contract(encoding, matrix_of(operator), support=3)


@pytest.mark.parametrize("operator", SUMS[:-1])
@pytest.mark.parametrize("allowed", [1e-13, 0.05])
def test_equal_weights_are_drawn_by_coins(operator, allowed):
    encoding = qnhe.block_encode(
        operator, "pauli-uniform", "t" if allowed > 1e-3 else "qubits", max_error=allowed
    )
    assert encoding.error <= allowed
    assert_wide_contract(encoding, matrix_of(operator), support=3)


def test_the_contract_in_elementary_gates():
    operator = "XY + 1j*ZI - 0.3*IY"
    assert_contract(qnhe.block_encode(operator, "pauli-uniform", "qubits"), matrix_of(operator))


@pytest.mark.parametrize("method", ["pauli-uniform", "pauli-alias"])
def test_sequences(method):
    assert_wide_sequences(qnhe.block_encode("X + 0.4j*Y - 0.7*Z", method, "t", max_error=0.2))


def three_site_chain(sites, periodic):
    places = [[k, (k + 2) % sites] for k in range(sites if periodic else sites - 2)]
    terms = [("XY", pair, 0.5 + 0.2j) for pair in places] + [("Z", [k], 1) for k in range(sites)]
    return SparsePauliOp.from_sparse_list([*terms, ("", [], 2j)], sites)


@pytest.mark.parametrize(
    "operator",
    [
        "ising:qubits=9",
        "heisenberg:qubits=8,periodic=true,field=0.3j",
        three_site_chain(10, periodic=False),
        three_site_chain(11, periodic=True),
    ],
)
@pytest.mark.parametrize("goal", ["t", "qubits"])
def test_a_uniform_chain_is_one_term_at_a_drawn_site(operator, goal):
    encoding = qnhe.block_encode(operator, "pauli-translated", goal, max_error=0.2)
    matrix = as_operator(operator).to_sparse()
    assert_action(encoding, matrix, support=3)
    assert_action(encoding, matrix.conj().T, encoding.gate.inverse(), support=2)


def test_a_chain_that_is_not_uniform_is_refused():
    terms = as_operator("ising:qubits=9").terms + SparsePauliOp("I" * 8 + "X", 1e-9)
    with pytest.raises(qnhe.InputError, match="same strings at every site"):
        qnhe.block_encode(terms, "pauli-translated")
    with pytest.raises(qnhe.InputError, match="power of two"):
        qnhe.block_encode(np.arange(9).reshape(3, 3) ** 0.5, "pauli-alias")


@pytest.mark.parametrize(
    ("operator", "most"),
    [
        ("ising:qubits=100", 0.7 * 180 * 1791),
        ("hubbard:side=6,height=6,periodic=true", 1.1 * 288 * 1827),
        (random_sum(30, 500, real=True), 0.5 * 416 * 6797),
    ],
)
def test_the_published_t_counts(operator, most):
    encoding = qnhe.block_encode(operator, optimize="t")
    assert encoding.alpha * t_estimate(tally(qsvt_step(encoding))) <= most
    assert encoding.error <= encoding.alpha / 1000


def test_a_narrow_device_gets_narrow_look_ups():
    operator = random_sum(10, 200, real=True)
    assert qnhe.block_encode(operator, optimize="t").num_qubits > 100
    narrow = qnhe.block_encode(operator, optimize="t", max_qubits=100)
    assert (narrow.method, narrow.num_qubits <= 98) == ("pauli-alias", True)


RNG = np.random.default_rng(0)
ADDRESSES = np.array([1, 2, 3, 9, 12, 13, 30])
WORDS = RNG.random((32, 3)) < 0.5
TABLES = [
    Lookup(ADDRESSES, 5, WORDS[:7]),
    WideLookup(WORDS),
    Turns(ADDRESSES, 5, 0, np.pi * np.array([0, 1, 0.25, 0.1, 0, 0.5, 0])),
    Turns(ADDRESSES, 5, 1, np.pi * np.array([0, 1, 0.25, 0.1, 0, 0.5, 0])),
    LoadAmplitude(ADDRESSES, 5, np.array([1, -1, 0, 0.3j, 0.5**0.5, 0.2 + 0.1j, 1j])),
    SelectPaulis(
        ADDRESSES, 5, WORDS[:7], WORDS[7:14], np.pi * np.array([0, 1, 0.25, 0.1, 0, 0, 0])
    ),
]


@pytest.mark.parametrize("gate", TABLES, ids=lambda gate: gate.name)
def test_a_table_knows_the_gates_of_its_definition(gate):
    for each in (gate, gate.inverse()):
        assert tally(each)._replace(depth=0) == tally(each.definition)._replace(depth=0)
        assert tally(each).depth >= tally(each.definition).depth


def test_the_wide_look_up_finds_every_word_and_is_undone_without_t_gates():
    gate = WideLookup(WORDS)
    state = SparseState(gate.num_qubits, np.ones(64)).apply(gate)
    expected = WORDS[state.number(range(1, 6))].T & state.bits[0]
    assert (state.bits[6:9] == expected).all()
    assert tally(gate.inverse()).t_gates == 0


@pytest.mark.parametrize("first", ["pauli-compact", "pauli-one-hot", "pauli-uniform"])
@pytest.mark.parametrize("second", ["pauli-one-hot", "pauli-uniform"])
def test_the_flags_of_a_sum_vouch_for_all_its_ancillas(first, second):
    operators = ["X + 0.5*Z + 0.3j*Y", "Y + 0.7*X - 0.2j*Z"]
    terms = [
        qnhe.block_encode(a, m, "qubits") for a, m in zip(operators, [first, second], strict=True)
    ]
    a, b = map(matrix_of, operators)
    total = linear_combination(terms, [1, 2j])
    assert_action(total, a + 2j * b)
    assert_action(linear_combination([total, terms[0]]), 2 * a + 2j * b)
    blocks = multiplexed_sum(terms, [[1, 0.5], [1j, 2]], register_lowest=False)
    assert_action(blocks, np.block([[a + 1j * b, 0 * a], [0 * a, 0.5 * a + 2 * b]]))
    if "pauli-uniform" not in (first, second):
        assert_block(total, a + 2j * b)


def test_export_writes_the_measured_form_that_is_counted(tmp_path):
    encoding = qnhe.block_encode("XY + 1j*ZI - IY + 0.3*ZZ", "pauli-uniform", "qubits")
    text, binary = qnhe.export_circuits(encoding, tmp_path, measured_ands=True)
    with binary.open("rb") as file:
        (stored,) = qpy.load(file)
    expected = Statevector(encoding.circuit)
    assert stored.count_ops()["measure"] == tally(encoding.gate).measured_ands > 0
    eighth_turns = [
        step
        for step in stored.data
        if step.name == "ry" and np.isclose(abs(step.params[0]), np.pi / 4)
    ]
    assert len(eighth_turns) == tally(encoding.gate).t_gates
    for seed, circuit in enumerate([stored, qasm3.loads(text.read_text())] * 2):
        circuit = circuit.copy()
        circuit.save_statevector()
        found = AerSimulator().run(circuit, shots=1, seed_simulator=seed).result().get_statevector()
        assert np.allclose(found, expected)
