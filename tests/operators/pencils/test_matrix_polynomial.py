import numpy as np
import pytest

from qnhe.operators.convert import as_operator
from qnhe.operators.pencils import balancing
from qnhe.operators.pencils.matrix_polynomial import MatrixPolynomial, evident_floor
from tests.pencils import distance, exact_eigenvalues, in_mixed_units, random_polynomial


@pytest.mark.parametrize(
    "texts",
    [
        ["X + 1j*Y", "0.5*Z - I", "2*Y"],
        ["hatano-nelson:sites=3,gamma=0.3", "hatano-nelson:sites=3,gamma=-0.1"],
    ],
)
def test_substitutions_keep_the_structure(texts):
    polynomial = MatrixPolynomial(tuple(map(as_operator, texts)))
    changed = polynomial.shifted(0.3j).scaled(2, factor=-1j).conjugate()
    expected = -1j * np.polynomial.polynomial.polyval(0.3j + 2 * 0.7, polynomial.arrays())
    assert np.allclose(changed.at(0.7).to_matrix(), expected.conj())
    assert type(changed.at(0.7)) is type(polynomial.coefficients[0])


@pytest.mark.parametrize("text", ["3*X + 1j*Z", "[[2j, 0.5], [0, 3j]]"])
def test_evident_floor_is_a_lower_bound(text):
    operator = as_operator(text)
    assert 0 < evident_floor(operator) <= np.linalg.svd(operator.to_matrix())[1][-1] + 1e-12


def test_balancing_keeps_the_eigenvalues_and_extent_bounds_them():
    plain = random_polynomial(3, 2, 1)
    exact = 1e5 * exact_eigenvalues(plain)
    scaled = np.array(in_mixed_units(plain, 1, frequency=1e5, decades=9))
    arrays, unit = balancing.equilibrated(scaled)
    finite, radius, nilpotent = balancing.extent(arrays)
    assert not nilpotent
    assert finite == 6
    assert 1 <= unit * radius / abs(exact).max() < 1.3
    assert not balancing.is_singular(arrays)
    assert distance(3 * unit * exact_eigenvalues(balancing.balanced(arrays, 3)), exact) < 1e-4
