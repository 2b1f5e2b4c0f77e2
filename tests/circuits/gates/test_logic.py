import numpy as np
import pytest
from qiskit import QuantumCircuit

from qnhe.circuits.gates.logic import exchange, flag_at_least, increment
from tests.circuits.encodings.contract import columns


def assert_maps(circuit, bits, function):
    """On clean work qubits, each value of the lowest ``bits`` goes to its image with no phase."""
    images = [function(value) for value in range(2**bits)]
    expected = np.eye(2**circuit.num_qubits)[:, images]
    assert np.abs(columns(circuit, range(2**bits)) - expected).max() < 1e-12


@pytest.mark.parametrize("work", [0, 1, 3])
@pytest.mark.parametrize(("controls", "bits"), [(0, 1), (0, 5), (1, 4), (2, 1), (2, 3)])
def test_increment(controls, bits, work):
    both, mask = controls + bits, 2**controls - 1
    circuit = QuantumCircuit(both + work)
    increment(circuit, range(controls), range(controls, both), range(both, both + work))
    assert_maps(circuit, both, lambda x: (x + (mask + 1) * (x & mask == mask)) % 2**both)


@pytest.mark.parametrize("work", [0, 2])
def test_comparison_with_every_bound(work):
    for bound in range(1, 16):
        circuit = QuantumCircuit(5 + work)
        flag_at_least(circuit, range(4), bound, 4, range(5, 5 + work))
        assert_maps(circuit, 5, lambda x, bound=bound: x ^ 16 * (x % 16 >= bound))


@pytest.mark.parametrize("work", [0, 1])
@pytest.mark.parametrize(("first", "second"), [(0, 15), (6, 2), (9, 5), (8, 0)])
def test_exchange(first, second, work):
    circuit = QuantumCircuit(4 + work)
    exchange(circuit, range(4), first, second, range(4, 4 + work))
    assert_maps(circuit, 4, lambda x: {first: second, second: first}.get(x, x))
