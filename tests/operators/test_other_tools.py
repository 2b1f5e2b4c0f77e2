"""Operators as Qiskit, PennyLane, OpenFermion and QuTiP hold and print them."""

from functools import reduce

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose, assert_array_equal
from qiskit.quantum_info import Operator, Pauli, ScalarOp, SparseObservable, SparsePauliOp

from qnhe import Lindbladian
from qnhe.errors import InputError
from qnhe.operators.convert import as_operator
from qnhe.operators.files import read_text

SEEDS = range(12)


def random_terms(seed):
    """Qiskit's sparse list on three qubits, with weights of many sizes and kinds."""
    rng = np.random.default_rng(seed)
    terms = [("Z", [2], 0.75)]
    for _ in range(rng.integers(0, 8)):
        qubits = rng.permutation(3)[: rng.integers(0, 4)].tolist()
        weight = rng.normal() * 10.0 ** rng.integers(-6, 3) * rng.choice([1, 1j, 1 - 2j]).item()
        letters = "".join(rng.choice(list("XYZ"), len(qubits)))
        terms.append((letters, qubits, complex(weight) if weight.imag else float(weight.real)))
    return terms


def assert_reads_back(forms, expected, tolerance=1e-14):
    for form in forms:
        readers = (as_operator, read_text) if isinstance(form, str) else (as_operator,)
        for read in readers:
            error = tolerance * abs(expected).max()
            assert_allclose(read(form).to_matrix(), expected, atol=error, rtol=0, err_msg=str(form))


@pytest.mark.parametrize("seed", SEEDS)
def test_qiskit_reads_back(seed):
    op = SparsePauliOp.from_sparse_list(random_terms(seed), 3)
    merged = dict(op.simplify(atol=0).to_list())
    held = [op.to_list(), op.to_sparse_list(), merged, SparseObservable(op)]
    assert_reads_back([*held, *map(repr, held)], op.to_matrix())
    assert_reads_back([repr(op), repr(Operator(op))], op.to_matrix(), 1e-7)
    assert_reads_back([repr(qutip.Qobj(op.to_matrix()))], op.to_matrix(), 1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_pennylane_reads_back(seed):
    qml = pytest.importorskip("pennylane")
    terms = random_terms(seed)
    words = [
        reduce(qml.prod, [getattr(qml, p)(k) for p, k in zip(*term[:2], strict=True)] or [qml.I(0)])
        for term in terms
    ]
    weights = [term[2] for term in terms]
    total = qml.dot(weights, words)
    held = [total, qml.Hamiltonian(weights, words), total.pauli_rep]
    expected = qml.matrix(total, wire_order=[2, 1, 0])
    assert_allclose(expected, SparsePauliOp.from_sparse_list(terms, 3).to_matrix(), atol=1e-12)
    assert_reads_back([*held, *map(str, held), *map(repr, held)], expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_openfermion_reads_back(seed, tmp_path):
    openfermion = pytest.importorskip("openfermion")
    terms = random_terms(seed)
    op = openfermion.QubitOperator()
    for letters, qubits, weight in terms:
        op += openfermion.QubitOperator(tuple(zip(qubits, letters, strict=True)), weight)
    openfermion.save_operator(op, "saved", str(tmp_path), plain_text=True)
    expected = SparsePauliOp.from_sparse_list(terms, 3).to_matrix()
    assert_reads_back(
        [op, op.terms, str(op), str(op.terms), tmp_path / "saved.data"], expected, 1e-7
    )
    theirs = openfermion.get_sparse_operator(op).toarray()
    assert_allclose(Operator(theirs).reverse_qargs().data, expected, atol=1e-7)
    with pytest.raises(InputError, match="jordan_wigner"):
        as_operator(openfermion.FermionOperator("1^ 0"))


def test_pennylane_beyond_pauli_words():
    qml = pytest.importorskip("pennylane")
    dense = np.random.default_rng(0).normal(size=(4, 4, 2)) @ [1, 1j]
    for op in (qml.Hermitian(dense + dense.conj().T, [2, 0]), qml.Hadamard(0) + 1j * qml.Y(2)):
        assert_reads_back([op], qml.matrix(op, wire_order=[2, 1, 0]))
    assert len(Lindbladian(qml.Z(1), qml.X(0) + 1j * qml.Y(0)).jumps) == 1
    for value, cause in [
        (qml.X("a"), "map_wires"),
        (qml.FermiC(0) * qml.FermiA(1), "jordan_wigner"),
        (qml.AmplitudeDamping(0.1, 0), "superoperator"),
    ]:
        with pytest.raises(InputError, match=cause):
            as_operator(value)


PRINTED = {
    "0.5 * X(0) + 0.75 * Z(1)": {"IX": 0.5, "ZI": 0.75},
    "X(0) + -1 * Z(1)": {"IX": 1, "ZI": -1},
    "(\n    0.5 * (X(0) @ Y(1))\n  + 3 * I([0, 2])\n  + (-0-1j) * Y(2)\n)": {
        "IYX": 0.5,
        "III": 3,
        "YII": -1j,
    },
    "0.5 * X(0) @ X(1)\n+ 1e-07 * Z(1)\n+ 5.0 * I": {"XX": 0.5, "ZI": 1e-7, "II": 5},
    "X(0) @ (Y(1) + Z(0))": {"YX": 1, "IY": -1j},
    "2 * I() + Adjoint(1j * X(1)) + Z(0)**2": {"II": 3, "XI": -1j},
    "qml.PauliX(wires=[1]) @ qml.PauliZ(0) - Identity(wires=[0])": {"XZ": 1, "II": -1},
    "  (-0.5) [Z0]\n+ (0.25) [X0 Y1]\n+ (2) [I0]": {"IZ": -0.5, "YX": 0.25, "II": 2},
    "0.25 [X0 X1] + 0.75 [Z0]": {"XX": 0.25, "IZ": 0.75},
    "-1.5 [] +\n(-1-2j) [X0] +\n1j [Y2]": {"III": -1.5, "IIX": -1 - 2j, "YII": 1j},
    "QubitOperator:\n0.25 [X0 X1] +\n0.75j [Z0]": {"XX": 0.25, "IZ": 0.75j},
    "[X0 Z1]": {"ZX": 1},
    "-1.5 []": {"I": -1.5},
    "(0.5) [X0]\n(0.25) [Z1]": {"IX": 0.5, "ZI": 0.25},
    "0.5 X0 Z1\n0.25 Y1\n-2": {"ZX": 0.5, "YI": 0.25, "II": -2},
    "X0*X1 + Z_0 Z_{1}/2 - 3": {"XX": 1, "ZZ": 0.5, "II": -3},
    "X0 X1 Z0": {"XY": -1j},
    "Pauli('-iXY')": {"XY": -1j},
    "SparsePauliOp.from_sparse_list([('X', [0], 2)], num_qubits=2)": {"IX": 2},
    "<SparseObservable with 1 term on 2 qubits: (2+0j)(-_1)>": {"II": 1, "XI": -1},
}


@pytest.mark.parametrize("read", [as_operator, read_text])
@pytest.mark.parametrize("text", PRINTED)
def test_printed_forms(text, read):
    assert dict(read(text).terms.to_list()) == PRINTED[text]


@pytest.mark.parametrize("read", [as_operator, read_text])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.25 [X0 X1] +", "found the end"),
        ("0.25 [X0 X1", "found the end"),
        ("0.5 * X(0) + 0.5 * H(1)", "found 'H'"),
        ("0.5 * X(0) + 2 * XZ", "names no qubit"),
        ("0.5 * X (0) + 2 * Z (1)", "qubit or a weight"),
        ("2 * Z('a')", "map_wires"),
        ("2 * X([0, 1])", "one qubit"),
        ("t [X0]", "found 't'"),
        ("2 * X(5000)", "limit"),
        ("0.5 [1^ 0]", "jordan_wigner"),
        (repr(Pauli("X" * 60)), "left out"),
        ("SparsePauliOp(['X', 'Z'], coeffs=[1])", "differ in length"),
        ("SparsePauliOp(['X']) * 2", "Nothing is evaluated"),
        ("SparsePauliOp(['X'], coeffs=[len('a')])", "Nothing is evaluated"),
        ("<SparseObservable with 2 terms on 2 qubits: (2+0j)(X_1)>", "not a whole"),
    ],
)
def test_text_is_read_whole_or_refused(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_numbered_operators_take_the_width_of_their_company():
    numbered = Lindbladian("Z(0) @ Z(1)", ["X(0)", "0.5 [Z2]"])
    assert numbered.fingerprint == Lindbladian("IZZ", ["IIX", "0.5*ZII"]).fingerprint
    with pytest.raises(InputError, match="one space"):
        Lindbladian("Z(0) @ Z(1)", ["X"])


def test_constant_objects():
    assert_array_equal(as_operator(ScalarOp(2, 3)).to_matrix(), 3 * np.eye(2))
    assert_array_equal(as_operator(qutip.QobjEvo(qutip.sigmay())).to_matrix(), [[0, -1j], [1j, 0]])


@pytest.mark.parametrize(
    "value",
    [
        [qutip.sigmaz(), [qutip.sigmax(), np.cos]],
        [qutip.sigmaz(), [qutip.sigmax(), "cos(t)"]],
        [[qutip.sigmax(), np.linspace(0, 1, 5)]],
        [np.eye(2), [np.eye(2), np.cos]],
        ["Z", ["X", np.cos]],
        [qutip.sigmax(), np.cos],
        qutip.QobjEvo([qutip.sigmaz(), [qutip.sigmax(), lambda t: t]]),
        lambda t: t * qutip.sigmax(),
    ],
    ids=lambda value: type(value).__name__,
)
def test_time_dependence_is_named(value):
    for call in (as_operator, Lindbladian, lambda jump: Lindbladian("Z", [jump])):
        with pytest.raises(InputError, match="time-dependent"):
            call(value)


def test_a_list_of_operators_is_named():
    with pytest.raises(InputError, match="list of operators"):
        as_operator([qutip.sigmax(), qutip.sigmaz()])
