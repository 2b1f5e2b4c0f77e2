import numpy as np
import pytest

from qnhe.circuits.filters.counters import freezing
from tests.support import unitary_of


@pytest.mark.parametrize(("size", "flags"), [(1, 1), (3, 1), (1, 2), (3, 3)])
def test_the_counter_advances_unless_every_flag_is_zero(size, flags):
    states = np.arange(2 ** (size + flags))
    images = np.where(states % 2**flags, (states + 2**flags) % len(states), states)
    assert np.allclose(unitary_of(freezing(size, flags)), np.eye(len(states))[:, images])
