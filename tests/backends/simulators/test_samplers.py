import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2 as AerSampler

import qnhe
from tests.backends.contract import check_backend
from tests.solvers.format1.calls import LOCAL
from tests.standins.adaptive import PROBE, balance

NOISE = NoiseModel()
NOISE.add_all_qubit_quantum_error(depolarizing_error(0.08, 2), "cx")
SOLVERS = {name: call for name, call in LOCAL.items() if "-" not in name} | {
    "mixing_time": lambda **o: qnhe.mixing_time("X - 1j*Z", tolerance=2, step_size=1, **o),
    "eigenvector": lambda **o: qnhe.eigenvector(
        "X - 0.3j*Z", near=1, infidelity=0.1, precision=0.1, **o
    ),
    "polynomial_pseudospectrum": lambda **o: qnhe.polynomial_pseudospectrum(
        "Z", "0.3*X", re=(-1, 1), im=(-1, 1), grid=2, precision=0.4, **o
    ),
    "eigenstate": lambda **o: qnhe.eigenstate(
        "Z + 0.5*X", energy=-1.118, gap=2, observables=["Z"], observable_precision=0.3, **o
    ),
}


class Wrapper(BaseSamplerV2):
    def __init__(self, shots=None):
        self.calls = 0
        self.shots = shots

    def run(self, pubs, *, shots=None):
        self.calls += 1
        return StatevectorSampler().run([(c, v, self.shots or n) for c, v, n in pubs])


def runtime_sampler():
    from qiskit_ibm_runtime import SamplerV2
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    return SamplerV2(FakeManilaV2(), {"simulator": {"seed_simulator": 1}})


SEEDED = {
    "statevector": lambda: StatevectorSampler(seed=1),
    "aer": lambda: AerSampler(seed=1),
    "backend": lambda: BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": 1}),
    "runtime": runtime_sampler,
}


@pytest.mark.parametrize("make", [SEEDED["statevector"], SEEDED["aer"], SEEDED["backend"], Wrapper])
def test_a_sampler_keeps_the_contract(make):
    check_backend(qnhe.get_backend(make(), seed=1), slack=0)


@pytest.mark.parametrize("name", SEEDED)
def test_a_seeded_sampler_gives_independent_counts_that_the_runs_seed_repeats(name):
    sampler = SEEDED[name]()
    circuits = [PROBE.assign_parameters([1.5])] * 4
    first, again = (qnhe.get_backend(sampler, seed=2).sample(circuits, 2000) for _ in range(2))
    assert first == again
    assert len({counts["0"] for counts in first}) > 2
    assert getattr(sampler, "seed", 1) == 1


@pytest.mark.parametrize(
    "make",
    [
        lambda: AerSampler(options={"backend_options": {"noise_model": NOISE}}),
        lambda: AerSampler(options={"run_options": {"noise_model": NOISE}}),
        lambda: BackendSamplerV2(backend=AerSimulator(noise_model=NOISE)),
    ],
)
def test_a_samplers_noise_is_known_to_the_solvers(make):
    backend = qnhe.get_backend(make(), seed=1)
    circuit = PROBE.assign_parameters([0.0])
    assert backend.fidelity(circuit) == pytest.approx(1 - 0.08 * 15 / 16)
    assert backend.sample([circuit], 4000)[0]["1"] == pytest.approx(160, abs=50)


def test_an_unknown_sampler_gets_whole_batches_and_its_promise_is_named():
    sampler = Wrapper()
    result = qnhe.exceptional_point_experiment(backend=sampler, seed=1)
    assert (sampler.calls, result.backend) == (1, "Wrapper")
    assert "Wrapper, which shows no backend, is free of noise" in result.assumptions


def test_a_sampler_that_drops_shots_is_refused():
    with pytest.raises(qnhe.RunError, match="fewer results or shots"):
        balance(backend=Wrapper(shots=10))


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLVERS)
def test_every_solver_takes_a_sampler(name):
    folded = SOLVERS[name](seed=1)
    # Aer would simulate a circuit that resets once for each shot.
    method = "density_matrix" if name.endswith(("expectation", "time")) else "automatic"
    sampler = AerSampler(options={"backend_options": {"method": method}})
    sampled = SOLVERS[name](seed=1, backend=sampler)
    if isinstance(folded.value, bool | qnhe.Lindbladian):
        assert sampled.to_dict()["value"] == folded.to_dict()["value"]
    else:
        apart = np.abs(np.subtract.outer(np.ravel(folded.value), np.ravel(sampled.value)))
        assert apart.min(axis=1).max() <= folded.error + sampled.error


@pytest.mark.parametrize("name", ["sigma_min", "eigenvalue", "ground_energy", "steady_expectation"])
def test_a_plans_circuits_are_ordinary_ones(name):
    circuits = LOCAL[name](seed=1, dry_run=True).plan.circuits
    assert {(type(each), each.num_parameters) for each in circuits} == {(QuantumCircuit, 0)}
    assert (
        "measure"
        in transpile(
            circuits[0], basis_gates=["u", "cx", "reset"], optimization_level=0
        ).count_ops()
    )
    assert all(str(each.draw()) for each in circuits)
