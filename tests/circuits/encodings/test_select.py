import contextlib

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from qiskit import transpile

import qnhe
from qnhe.circuits.counting.tally import tally
from qnhe.circuits.encodings.algebra import adjoint, scale
from qnhe.circuits.encodings.select import METHODS, encode_shifts, qsvt_step
from qnhe.operators.convert import as_operator
from tests.circuits.encodings.contract import assert_contract, columns
from tests.support import random_matrix

RING = "hatano-nelson:sites={},periodic=true"


def matrix_of(operator):
    return as_operator(operator).to_matrix()


@pytest.mark.parametrize(
    ("operator", "alpha", "most"),
    [
        ("X - 1j*Z", 2, 1),
        ("ising:qubits=4", 5.06, 38),
        ("ising:qubits=8", 10.73, 82),
        (RING.format(8), 2, 9),
        (matrix_of(RING.format(64)), 2, 36),
        (random_matrix(8, 0), np.linalg.norm(random_matrix(8, 0), 2), 37),
    ],
    ids=["qubit", "ising4", "ising8", "ring8", "ring64", "dense8"],
)
def test_the_published_counts_with_the_block_of_the_transpiled_circuit(operator, alpha, most):
    encoding, matrix = qnhe.block_encode(operator), matrix_of(operator)
    compiled = transpile(
        encoding.circuit,
        basis_gates=["cx", "u"],
        optimization_level=3,
        seed_transpiler=0,
        qubits_initially_zero=False,
    )
    assert encoding.alpha <= alpha * (1 + 1e-12)
    assert compiled.count_ops()["cx"] <= most
    inputs = [1, len(matrix) - 1]
    assert np.allclose(encoding.alpha * columns(compiled, inputs)[: len(matrix)], matrix[:, inputs])


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize("goal", ["gates", "simulation"])
@pytest.mark.parametrize("model", ["grcar:size=32", "hatano-nelson:sites=20", RING.format(12)])
def test_bands_are_recognised_in_a_plain_matrix(model, goal, form):
    known = encode_shifts(model, optimize=goal).base
    found = encode_shifts(form(matrix_of(model)), optimize=goal).base
    assert found.method.startswith("toeplitz")
    assert (found.fingerprint, found.classical_inputs) == (known.fingerprint, ())


def test_other_structure_is_recognised():
    assert qnhe.block_encode(np.diag(random_matrix(9, 0)[0])).method == "diagonal"
    assert qnhe.block_encode(matrix_of("ising:qubits=5")).method == "pauli-chains"
    circulant = scipy.linalg.circulant(random_matrix(16, 0)[0])
    assert qnhe.block_encode(circulant).method == "circulant"
    large = as_operator("ising:qubits=13").to_sparse()
    assert qnhe.block_encode(large).alpha == pytest.approx(
        qnhe.block_encode("ising:qubits=13").alpha
    )


def test_a_nearly_banded_matrix_is_not_taken_for_one():
    matrix = matrix_of("grcar:size=6")
    matrix[2, 3] += 1e-12
    assert qnhe.block_encode(matrix, optimize="simulation").method == "dense"


@pytest.mark.parametrize("operator", ["ising:qubits=3", "heisenberg:qubits=5", "grcar:size=12"])
def test_each_goal_beats_every_named_method(operator):
    named = []
    for method in METHODS[1:]:
        with contextlib.suppress(qnhe.InputError):
            named.append(qnhe.block_encode(operator, method))

    def figure(encoding):
        return encoding.alpha * tally(qsvt_step(encoding)).cx

    cheapest = qnhe.block_encode(operator)
    assert cheapest.classical_inputs == ()
    assert cheapest.method in cheapest.reason
    assert figure(cheapest) <= min(figure(each) for each in named if not each.classical_inputs)
    narrowest = qnhe.block_encode(operator, optimize="qubits")
    assert narrowest.num_qubits == min(each.num_qubits for each in named)
    fastest = qnhe.block_encode(operator, optimize="simulation")
    assert fastest.classical_inputs == fastest.work == ()


@pytest.mark.parametrize("width", [22, 24, 28, 36])
def test_a_whole_step_fits_the_width(width):
    encoding = qnhe.block_encode("ising:qubits=15", max_qubits=width)
    assert qsvt_step(encoding).num_qubits <= width


def test_a_width_that_nothing_fits_is_ignored_and_said():
    encoding = qnhe.block_encode("ising:qubits=40", max_qubits=36)
    assert encoding.method == "pauli-chains"
    assert "nothing fits in 36" in encoding.reason


@pytest.mark.parametrize("operator", ["0*XX", np.zeros((3, 3)), "hatano-nelson:sites=1"])
def test_the_zero_operator(operator):
    assert_contract(qnhe.block_encode(operator), matrix_of(operator))


@pytest.mark.parametrize("size", [1e-200, 1e200])
@pytest.mark.parametrize("operator", ["ising:qubits=2", "grcar:size=3"])
def test_the_scale_of_the_operator_does_not_matter(operator, size):
    method = "pauli" if "ising" in operator else "toeplitz"
    encoding = qnhe.block_encode(size * matrix_of(operator), method)
    assert_contract(scale(encoding, 1 / size), matrix_of(operator))


def test_the_algebra_keeps_the_cheap_controlled_form():
    encoding = qnhe.block_encode("grcar:size=4", "toeplitz-ripple")
    derived = scale(adjoint(encoding), 2j)
    assert_contract(derived, 2j * matrix_of("grcar:size=4").conj().T)
    assert tally(derived.controlled()).cx == tally(encoding.controlled()).cx


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("X", "fable"), "Unknown encoding"),
        (("X", "auto", "speed"), "Unknown goal"),
        (("X", "diagonal"), "needs a diagonal"),
        (("Z", "toeplitz"), "constant along"),
        ((RING.format(6), "circulant"), "power of two"),
        (("ising:qubits=40", "dense"), "dense matrix"),
        (("ising:qubits=40", "toeplitz"), "limit"),
        (("1e308*XX + 1e308*ZZ",), "Rescale"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(qnhe.InputError, match=message):
        qnhe.block_encode(*arguments)
