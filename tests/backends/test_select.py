import pickle
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qnhe
from qnhe.backends.select import recipe_of
from qnhe.circuits.gates.measurement import measured
from qnhe.circuits.gates.wrappers import Repeat
from tests.backends.contract import check_backend, flipped
from tests.standins.adaptive import PROBE, balance

EXAMPLES = sorted((Path(__file__).parents[2] / "backends").glob("*.toml"))
LOCAL = {
    "aer:forte": lambda: "aer:forte",
    "fake": lambda: "ibm:fake_manila",
    "aer": AerSimulator,
    "basic": BasicSimulator,
    "generic": lambda: GenericBackendV2(3, coupling_map=[[0, 1], [1, 2]], seed=1),
}


@pytest.mark.parametrize("kind", LOCAL)
def test_local_backends_give_right_and_reproducible_counts(kind):
    backend = qnhe.get_backend(LOCAL[kind](), seed=1)
    check_backend(backend, slack={"fake": 0.15, "aer": 0, "basic": 0}.get(kind, 0.03))
    assert backend.capabilities.noisy == (kind not in ("aer", "basic"))
    twins = [PROBE.assign_parameters([1.5])] * 3
    child = backend.spawn(1)
    counts = pickle.loads(pickle.dumps(child)).sample(twins, 2000)
    assert counts == child.sample(twins, 2000) != backend.spawn(2).sample(twins, 2000)
    assert len({each["0"] for each in counts}) > 1


@pytest.mark.parametrize("kind", ["aer:forte", "fake", "generic"])
def test_fidelity_bounds_the_faulty_shots_closely(kind):
    backend = qnhe.get_backend(LOCAL[kind](), seed=1)
    echo = QuantumCircuit(2)
    for _ in range(40):
        echo.cx(0, 1)
        echo.barrier()
    echo.measure_all()
    wrong = 1 - backend.sample([echo], 20_000)[0]["00"] / 20_000
    assert wrong < 1 - backend.fidelity(echo) < 2.5 * wrong


@pytest.mark.parametrize("kind", ["aer:forte", "fake"])
def test_a_huge_circuit_is_judged_without_being_unrolled(kind):
    step = QuantumCircuit(2)
    step.cx(0, 1)
    huge = measured(2, [(Repeat(step, 10**12), [0, 1])], [0])
    backend = qnhe.get_backend(LOCAL[kind]())
    assert backend.fidelity(huge) == 0
    with pytest.raises(qnhe.InputError, match="number of gates"):
        backend.sample([huge])
    with pytest.raises(qnhe.InputError, match="37 qubits, too wide"):
        backend.sample([flipped(37, [], [0])])


def test_each_of_fortes_rates_can_be_set_and_means_what_it_says():
    clean = {"one_qubit_error": 0, "two_qubit_error": 0, "readout_error": 0}
    pair = QuantumCircuit(2)
    pair.rzz(0.3, 0, 1)
    pair.measure_all()
    cases = [
        ("one_qubit_error", flipped(1, [0], [0]), "1", 2 / 3),
        ("two_qubit_error", pair, "00", 12 / 15),
        ("readout_error", flipped(1, [], [0]), "0", 1),
    ]
    for name, circuit, right, visible in cases:
        backend = qnhe.get_backend("aer:forte", seed=1, **clean | {name: 0.1})
        wrong = 1 - backend.sample([circuit], 10**10)[0][right] / 10**10
        assert wrong == pytest.approx(0.1 * visible, abs=1e-4)


def test_forte_reuses_spent_qubits_and_agrees_with_trajectories():
    chain = QuantumCircuit(36, 1)
    for ancilla in range(1, 36):
        chain.ry(0.2, 0)
        chain.cx(0, ancilla)
    chain.measure(0, 0)
    ones = [
        qnhe.get_backend("aer:forte", seed=1, **settings).sample([chain], 3000)[0]["1"] / 3000
        for settings in ({"two_qubit_error": 0}, {}, {"method": "statevector"})
    ]
    assert ones[0] == pytest.approx((1 - np.cos(0.2) ** 35) / 2, abs=0.03)
    assert ones[1] == pytest.approx(ones[2], abs=0.04)


@pytest.mark.parametrize("name", ["aer:forte", "ibm:fake_miami"])
def test_a_device_without_reset_says_so_and_refuses_one(name):
    circuit = flipped(1, [0], [0])
    circuit.reset(0)
    circuit.measure(0, 0)
    backend = qnhe.get_backend(name)
    assert not backend.capabilities.reset
    with pytest.raises(qnhe.InputError, match="cannot reset"):
        backend.sample([circuit])


def test_tiny_entangling_unitaries_survive_compilation():
    tiny, circuit = QuantumCircuit(2), QuantumCircuit(2)
    tiny.rxx(3e-5, 0, 1)
    for _ in range(1000):
        circuit.unitary(Operator(tiny), [0, 1])
    circuit.measure_all()
    backend = qnhe.get_backend(AerSimulator(basis_gates=["u", "cx"]), seed=1)
    flips = backend.sample([circuit], 10**5)[0]["11"]
    assert flips == pytest.approx(10**5 * np.sin(0.015) ** 2, abs=18)


def test_a_simulators_noise_model_counts_as_noise():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.16, 2), "cx")
    backend = qnhe.get_backend(AerSimulator(noise_model=model))
    assert backend.capabilities.noisy
    assert backend.fidelity(PROBE) == pytest.approx(0.85)


def test_a_simulator_keeps_the_noise_of_the_qubits_in_use_and_its_own_model():
    model = NoiseModel()
    for qubit in range(4):
        model.add_quantum_error(depolarizing_error(0.2 * qubit + 0.2, 1), "x", [qubit])
        model.add_readout_error([[1, 0], [0.1, 0.9]], [qubit])
    simulator, before = AerSimulator(noise_model=model), model.to_dict()
    backend = qnhe.get_backend(simulator, seed=1)
    counts = backend.sample([flipped(4, [qubit], [qubit]) for qubit in (0, 3)], 20_000)
    assert [each["1"] / 20_000 for each in counts] == pytest.approx([0.81, 0.54], abs=0.02)
    assert simulator.options.noise_model.to_dict() == before


def test_a_fake_device_has_the_noise_of_runtimes_local_mode():
    from qiskit_ibm_runtime import Sampler
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    circuit = QuantumCircuit(5, 2)
    circuit.x(3)
    for _ in range(21):
        circuit.cx(3, 2)
        circuit.barrier(2, 3)
    circuit.measure([2, 3], [0, 1])
    local = Sampler(FakeManilaV2(), {"simulator": {"seed_simulator": 1}})
    theirs = local.run([circuit], shots=40_000).result()[0].data.c.get_counts()
    backend = qnhe.get_backend(FakeManilaV2(), seed=1, qubits=range(5), twirling=False)
    assert backend.name == "ibm:fake_manila"
    assert backend.sample([circuit], 40_000)[0] == pytest.approx(theirs, abs=400)


def test_another_providers_device_is_paid_and_journalled(no_accounts):
    class Hosted(GenericBackendV2):
        def run(self, circuits, **options):
            job = super().run(circuits, **options)
            jobs[job.job_id()] = job
            return job

        def retrieve_job(self, job_id):
            return jobs[job_id]

    jobs = {}
    backend = qnhe.get_backend(Hosted(2, seed=1), retry_delay=0.01)
    with pytest.raises(qnhe.InputError, match="--yes"):
        balance(backend=backend)
    assert balance(backend=backend, yes=True).value == balance(backend=backend).value
    assert len(jobs) == 4


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_each_example_file_is_valid(path):
    recipe = recipe_of(path)
    assert recipe.build(seed=1).name == recipe.name


def test_keywords_override_a_file_and_a_solver_keeps_them(tmp_path):
    (path := tmp_path / "noisy.toml").write_text('backend = "aer:forte"\nreadout_error = 0.3')
    backend = qnhe.get_backend(str(path), readout_error=0.2, seed=4)
    assert backend.rates.readout_error == 0.2
    first = balance(backend=backend)
    assert first.seed == 4
    assert first.value == balance(backend=backend).value != balance(backend=path, seed=4).value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("backend = ", "not valid TOML"),
        ("threads = 2", "must name its backend"),
        ('backend = "quantum"', "Unknown backend"),
        ('backend = "ibm:fake_manilla"', "ibm:fake_manila"),
        ('backend = "aer:forte"\ntwo_qubit_eror = 0.1', "Did you mean two_qubit_error"),
        ('backend = "aer:forte"\nreadout_error = 2', "under 0.5"),
        ('backend = "aer"\nmethod = "magic"', "must be one of"),
        ('backend = "aer"\n[options]\nnoise_model = 1', "aer:forte"),
        ('backend = "ionq:forte-1"\ntoken = "hunter2"', "credentials stay out"),
        ('backend = "ionq:forte-1"\nurl = "http://me:hunter2@127.0.0.1"', "no user"),
        ('backend = "ionq:forte-1"\ndebiasing = "no"', "true or false"),
        ('backend = "ionq:simulator"\ndebiasing = true', "does not apply"),
        ('backend = "ibm:fake_manila"\nqubits = [1, 9]', "no qubit 9"),
    ],
)
def test_a_bad_file_is_refused(cli, no_accounts, text, message):
    Path("bad.toml").write_text(text)
    code, _, errors = cli("demo", "--backend", "bad.toml")
    assert (code, message in errors, "hunter2" in errors) == (2, True, False)


def test_the_backends_are_listed(cli_json):
    paid = {each["name"]: each["paid"] for each in cli_json("backends")["value"]}
    assert (paid["aer:forte"], paid["ionq:forte-1"]) == (False, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_windows_saves_them(encoding, tmp_path):
    text = '# Réglages\r\nbackend = "aer:forte"\r\nreadout_error = 0.25\r\n'
    (file := tmp_path / "forte.toml").write_bytes(text.encode(encoding))
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    assert qnhe.get_backend(file).fidelity(circuit) == pytest.approx(0.75)
