import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

import qnhe
from qnhe.estimation.noise import PROMISE
from qnhe.execution.readout import ASSUMPTION, ReadoutCorrected
from qnhe.execution.supervised import Supervised
from tests.backends.contract import check_backend
from tests.standins.adaptive import balance


def corrected(backend):
    return ReadoutCorrected(Supervised(backend, backend.name, backend.capabilities))


def test_heavy_readout_errors_are_undone():
    backend = qnhe.get_backend("aer:forte", seed=1, readout_error=0.1)
    with pytest.raises(AssertionError):
        check_backend(backend, slack=0.02)
    check_backend(corrected(backend), slack=0.02)


def test_each_physical_qubit_gets_its_own_asymmetric_matrix():
    model = NoiseModel()
    model.add_readout_error(ReadoutError([[0.98, 0.02], [0.25, 0.75]]), [3])
    model.add_readout_error(ReadoutError([[0.85, 0.15], [0.01, 0.99]]), [1])
    backend = corrected(qnhe.get_backend(AerSimulator(noise_model=model), seed=1, qubits=[3, 1]))
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.measure([0, 1], [1, 0])
    for _ in range(2):
        counts = backend.spawn(1).sample([circuit], 20_000)[0]
        assert [counts["00"], counts["10"]] == pytest.approx([10_000, 10_000], abs=500)
    assert backend.calibrations == [[1, 3]]


def test_the_calibration_is_declared_counted_and_replayed(ionq):
    options = {"backend": ionq.backend, "readout_correction": True, "run_dir": "run"}
    with pytest.raises(qnhe.InputError, match="20,600 shots"):
        balance(**options, yes=True, max_shots=5000)
    result = balance(**options, yes=True)
    assert (result.cost.shots, result.assumptions[:2]) == (22_400, (ASSUMPTION, PROMISE))
    ionq.requests.clear()
    assert balance(**options).to_dict() == result.to_dict()
    assert not ionq.requests
