import numpy as np
import pytest
import scipy.linalg
from qiskit.quantum_info import DensityMatrix, partial_trace, random_density_matrix

from qnhe import InputError, Lindbladian
from qnhe.backends.simulators.folding.circuit import folded_state
from qnhe.circuits.dissipation.lindblad import LindbladStep, lindblad_evolution
from qnhe.operators.lindblad.open_systems import depolarizing, xxz_with_decay
from tests.algorithms.steady.systems import (
    DECAY,
    DRIVEN_SPIN,
    liouvillian,
    random_lindbladian,
    steady_matrix,
)
from tests.support import elementary, random_matrix

SYSTEMS = {
    "driven spin": DRIVEN_SPIN,
    "chain": xxz_with_decay(2, jz=0.3, drive=[0.7, -0.2]),
    "heat bath": Lindbladian(None, [DECAY, "0.3*X - 0.3j*Y"]),
    "one general jump": Lindbladian(None, [random_matrix(2, 1)]),
    "jump with a trace": Lindbladian("Y", ["0.5*I + 0.5j*Z + 0.2*X"]),
    "projector": Lindbladian("X", ["0.5*I - 0.5*Z"]),
    "random qubit": random_lindbladian(2, 1),
    "random pair": random_lindbladian(4, 2),
    "wide jump": Lindbladian("XIIZ", ["0.3*XYIZ + 0.2j*IIZX - 0.1*ZIYI + 0.1j*IIII"]),
}


def choi(lindbladian, time):
    """The Choi matrices of one step's gates and of the exact evolution, for an input of trace 1."""
    qubits, size = lindbladian.num_qubits, lindbladian.dimension
    circuit = elementary(lindblad_evolution(lindbladian, time, 1))
    exact = scipy.linalg.expm(time * liouvillian(lindbladian).full())
    exact = exact.reshape((size,) * 4).transpose(3, 1, 2, 0).reshape(size**2, -1) / size
    start = np.kron(np.eye(2 ** (circuit.num_qubits - qubits))[0], np.eye(size).ravel())
    ancillas = range(2 * qubits, qubits + circuit.num_qubits)
    state = DensityMatrix(start / np.sqrt(size)).evolve(circuit, [*range(qubits), *ancillas])
    return partial_trace(state, list(ancillas)).data, exact


def step_error(lindbladian, time):
    made, exact = choi(lindbladian, time)
    return np.linalg.norm(made - exact, "nuc")


@pytest.mark.parametrize("name", SYSTEMS)
def test_one_step_is_within_its_bound_and_of_its_order(name):
    lindbladian = SYSTEMS[name]
    errors = {time: step_error(lindbladian, time) for time in (0.5, 0.02, 0.01)}
    for time, error in errors.items():
        assert error <= LindbladStep(lindbladian).defect(time)
    assert errors[0.02] / errors[0.01] == pytest.approx(4 if name == "wide jump" else 8, rel=0.1)


@pytest.mark.parametrize("jumps", [[DECAY], ["(1+2j)*Y"], depolarizing(1, 0.7), ["XZ - 1j*YZ"]])
def test_decay_and_dephasing_are_exact_at_any_step(jumps):
    lindbladian = Lindbladian(None, jumps)
    assert step_error(lindbladian, 1.3) < 1e-12
    assert LindbladStep(lindbladian).defect(1.3) < 1e-12
    assert LindbladStep(lindbladian).ancillas == [1] * len(jumps)


def test_the_layouts_leave_the_same_state():
    start, states = random_density_matrix(2, seed=1), []
    for layout, width in (("reset", 2), ("deferred", 4)):
        circuit = elementary(lindblad_evolution(DRIVEN_SPIN, 1.5, 3, layout))
        assert (circuit.num_qubits, "reset" in circuit.count_ops()) == (width, layout == "reset")
        whole = DensityMatrix.from_label("0" * (width - 1)).tensor(start).evolve(circuit)
        states.append(partial_trace(whole, range(1, width)).data)
    assert np.allclose(*states)


@pytest.mark.parametrize(("size", "steps"), [(3, 2**16), (5, 2**18), (3, 2**38)])
def test_padding_and_rounding_leave_the_steady_state_alone(size, steps):
    lindbladian = random_lindbladian(size, 4)
    circuit = lindblad_evolution(lindbladian, 40.0, steps)
    columns = folded_state(circuit).leading(range(lindbladian.num_qubits))[0]
    exact = np.pad(steady_matrix(lindbladian), (0, len(columns) - size))
    error = np.linalg.norm(columns @ columns.conj().T - exact, "nuc")
    assert error <= circuit.metadata["error"] < 0.05


def test_a_closed_system_needs_no_ancilla():
    assert lindblad_evolution(Lindbladian("XZ + YI"), 1.0, 4).num_qubits == 2
    assert lindblad_evolution(Lindbladian("II"), 1.0, 4).metadata["error"] == 0


@pytest.mark.parametrize(
    "arguments", [("X", 1, 1), (DRIVEN_SPIN, -1, 1), (DRIVEN_SPIN, 1, 0), (DRIVEN_SPIN, 1, 1, "no")]
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        lindblad_evolution(*arguments)
