import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qnhe.errors import InputError
from qnhe.operators.convert import as_operator
from qnhe.operators.models import MODELS


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_example_spells_the_defaults(model):
    assert as_operator(model.example).fingerprint == model.build().fingerprint
    assert as_operator(model.name).fingerprint == model.build().fingerprint


@pytest.mark.parametrize("sites", [1, 2, 3, 5])
@pytest.mark.parametrize("periodic", [False, True])
def test_hatano_nelson(sites, periodic):
    expected = np.zeros((sites, sites), dtype=complex)
    for k in range(sites if periodic else sites - 1):
        expected[(k + 1) % sites, k] += 2 + 0.5j
        expected[k, (k + 1) % sites] += 2 - 0.5j
    op = as_operator(f"hatano-nelson:sites={sites},j=2,gamma=0.5i,periodic={periodic}")
    assert_array_equal(op.to_matrix(), expected)
    assert_array_equal(op.to_sparse().toarray(), expected)


def test_a_long_chain_keeps_its_structure():
    op = as_operator(f"hatano-nelson:sites={2**30},gamma=0.5")
    assert (op.num_qubits, op.bands, op.periodic) == (30, {1: 1.5, -1: 0.5}, False)


@pytest.mark.parametrize(
    ("text", "expression"),
    [
        ("pt-qubit:g=1.2", "X - 1.2iZ"),
        ("ising:sites=2,j=2", "-2ZZ - 0.5(XI + IX) + 0.3i(ZI + IZ)"),
        ("ising:qubits=3,h=0,gamma=0,periodic=true", "-ZZI - IZZ - ZIZ"),
        ("ising:qubits=1", "-0.5X + 0.3iZ"),
        ("Heisenberg: qubits=2, j=2, delta=0.5, field=i", "2XX + 2YY + ZZ + iZI + iIZ"),
    ],
)
def test_spin_models(text, expression):
    assert_allclose(as_operator(text).to_matrix(), as_operator(expression).to_matrix())


def test_grcar():
    expected = [[1, 1, 1, 0], [-1, 1, 1, 1], [0, -1, 1, 1], [0, 0, -1, 1]]
    assert_array_equal(as_operator("grcar:size=4,k=2").to_matrix(), expected)
    assert_array_equal(as_operator("grcar:size=1").to_matrix(), [[1]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("isng", "Did you mean ising"),
        ("hatano:sites=3", "Did you mean hatano-nelson"),
        ("ising:gama=1", "Did you mean gamma"),
        ("hatano-nelson:qubits=3", "no parameter 'qubits'"),
        ("ising:4", "key=value"),
        ("ising:qubits=2,sites=3", "twice"),
        ("ising:qubits=2.5", "whole number"),
        ("ising:qubits=0", "1 or more"),
        ("ising:qubits=1000000000", "limit"),
        ("ising:periodic=maybe", "true or false"),
        ("pt-qubit:g=nan", "not finite"),
        ("grcar:size=1000000000,k=100000000", "limit"),
    ],
)
def test_faults_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        as_operator(text)
