import numpy as np
import pytest
import scipy.linalg

from qnhe.circuits.evolution.two_way import two_way_evolution
from qnhe.circuits.filters.counters import FORMS
from qnhe.circuits.filters.dirac import DiracFilter, coin, dirac_filter
from qnhe.errors import InputError
from tests.support import columns_of, random_matrix, unitary_of

MATRIX = (random_matrix(2, seed=1) + random_matrix(2, seed=1).conj().T) / 2
TOSS = coin(two_way_evolution("0.4*Z", 1.0))


def good_rows(gate):
    rows = np.arange(2**gate.num_qubits) & sum(1 << qubit for qubit in gate.good) == 0
    return columns_of(gate, 2)[rows]


def test_the_coin_is_an_evolution_with_x_on_the_coin():
    generator = np.kron([[0, 1], [1, 0]], 0.7 * MATRIX - 0.2 * np.eye(2))
    gate = coin(two_way_evolution(MATRIX, 0.7), offset=0.2)
    assert np.allclose(unitary_of(gate), scipy.linalg.expm(1j * generator))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("count", [1, 2, 3, 4, 5])
def test_the_good_branch_is_a_power_of_the_cosine(form, count):
    rows = good_rows(dirac_filter([coin(two_way_evolution(MATRIX, 1.0))] * count, form=form))
    block = rows[-2:] if form == "frozen" else rows[:2]
    assert abs(block - np.linalg.matrix_power(scipy.linalg.cosm(MATRIX), count)).max() < 1e-9
    assert np.linalg.norm(rows) == pytest.approx(np.linalg.norm(block), abs=1e-9)


@pytest.mark.parametrize(("form", "most"), [("frozen", 5), ("counter", 8)])
def test_three_counter_qubits_are_used_to_the_full_and_no_further(form, most):
    rows = good_rows(dirac_filter([TOSS] * most, form=form, counter_qubits=3))
    assert np.linalg.norm(rows[:, 0]) == pytest.approx(np.cos(0.4) ** most, abs=1e-9)
    with pytest.raises(InputError, match=r"overflow.*need 4"):
        dirac_filter([TOSS] * (most + 1), form=form, counter_qubits=3)


def test_the_overflow_that_is_refused_would_be_silent():
    rows = good_rows(DiracFilter((TOSS,) * 6, "frozen", 3))
    assert np.linalg.norm(rows[:, 0]) ** 2 == pytest.approx(0.395784, abs=1e-6)
    assert np.cos(0.4) ** 12 == pytest.approx(0.372787, abs=1e-6)


@pytest.mark.parametrize(
    ("tosses", "options"),
    [([], {}), ([TOSS], {"form": "other"}), ([TOSS], {"form": "primary", "counter_qubits": 1})],
)
def test_bad_requests_are_refused(tosses, options):
    with pytest.raises(InputError):
        dirac_filter(tosses, **options)
