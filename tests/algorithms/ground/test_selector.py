import numpy as np
import pytest

from qnhe.algorithms.ground.hamiltonian import bracketed
from qnhe.algorithms.ground.selector import SIDE_LOBE, Target, selector
from qnhe.backends.simulators.folding.circuit import folded_state
from qnhe.backends.simulators.ideal import AerBackend
from qnhe.estimation.run import Run
from qnhe.operators.convert import as_operator


@pytest.mark.parametrize("doublings", [2, 3, 6])
def test_the_side_lobes_are_below_their_bound(doublings):
    angles = np.linspace(np.pi / 2**doublings, np.pi / 2, 5000)
    assert abs(np.cos(np.outer(2 ** np.arange(doublings), angles)).prod(axis=0)).max() <= SIDE_LOBE


@pytest.mark.parametrize("distance", [0.05, 1e-4])
@pytest.mark.parametrize(
    ("operator", "index"),
    [
        ("XYI + 0.6*ZIZ - 0.3*IXY + 0.2*IIX + 0.4*ZII", 3),
        ("heisenberg:qubits=3", 0),
        ("hatano-nelson:sites=5,gamma=0.3j,periodic=true", 2),
    ],
)
def test_the_state_is_within_the_distance_from_a_target_at_its_worst(operator, index, distance):
    given = as_operator(operator)
    hamiltonian = bracketed(Run(backend=AerBackend(), seed=0), given)
    energies, vectors = np.linalg.eigh(given.to_matrix())
    levels = (energies - hamiltonian.centre) / hamiltonian.radius
    inside = abs(levels - levels[index]) < 1e-9
    doubt = abs(levels[~inside] - levels[index]).min() / 5
    state = selector(hamiltonian, Target(levels[index] + doubt, doubt, 4 * doubt), distance)

    read = [*state.system, *state.flags]
    rows = folded_state(state.measuring(state.system), read).leading(read)[0]
    good = rows[: given.dimension]
    assert np.linalg.norm(good) ** 2 >= state.success
    wanted = vectors[:, inside] @ vectors[:, inside].conj().T / inside.sum()
    difference = good @ good.conj().T / np.linalg.norm(good) ** 2 - wanted
    assert np.linalg.norm(difference, "nuc") / 2 <= distance
