"""The folds for wide systems, on narrow ones that Qiskit can run gate by gate."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, Statevector, random_pauli_list

import qnhe
from qnhe.backends.simulators import ideal
from qnhe.backends.simulators.folding import fusion, markers, powers, vectors
from qnhe.backends.simulators.folding.blocks import GateBlock
from qnhe.backends.simulators.folding.cache import FOLDS
from qnhe.backends.simulators.folding.circuit import folded_distribution, folded_state
from qnhe.backends.simulators.folding.engine import Engine
from qnhe.backends.simulators.folding.markers import marked_test
from qnhe.backends.simulators.folding.products import as_sparse
from qnhe.backends.simulators.folding.state import NotFoldable
from qnhe.circuits.encodings.select import encode_shifts
from qnhe.circuits.experiments import Bound, bind
from qnhe.circuits.gates.channels import repeat_channel
from qnhe.circuits.gates.measurement import measured
from qnhe.circuits.gates.sequences import PhaseSequence, Projectors, Walk
from qnhe.circuits.gates.states import PrepareState
from qnhe.circuits.gates.wrappers import Repeat, as_gate
from qnhe.circuits.states.start import Start, mixed_start
from qnhe.circuits.transforms.threshold import NOTCH, band_test
from qnhe.polynomials.bands import Band
from qnhe.polynomials.windows import Window
from tests.backends.simulators.folding.test_folding import chain, scrambler
from tests.support import elementary, random_matrix

Z = 0.3 - 0.4j


def pauli_sum(qubits, terms):
    weights = np.random.default_rng(terms).normal(size=(terms, 2)) @ [1, 1j]
    return SparsePauliOp(random_pauli_list(qubits, terms, seed=terms, phase=False), weights)


@pytest.mark.parametrize("method", ["pauli-compact", "pauli-iteration", "pauli-chains"])
@pytest.mark.parametrize("operator", [pauli_sum(6, 7), "ising:qubits=6"], ids=["random", "merged"])
def test_a_blocks_pauli_sum_follows_from_its_gates(operator, method):
    shifts = encode_shifts(operator, method)
    alpha = shifts.alpha(Z)
    encoding = shifts.template(alpha)
    values = shifts.values(Z, alpha)
    block = GateBlock(Engine(), encoding.gate, encoding.projectors)
    expected = (qnhe.reference.matrix(operator) - Z * np.eye(64)) / alpha
    assert abs(as_sparse(block.strings(values), 6).toarray() - expected).max() < 1e-13
    assert abs(block.matrix(values) - expected).max() < 1e-13
    for count in (1, 3):
        columns = random_matrix(64, 0)[:, :count]
        assert abs(block.product(values)(columns, False) - expected @ columns).max() < 1e-13
        assert abs(block.product(values)(columns, True) - expected.conj().T @ columns).max() < 1e-13


def test_a_block_whose_flags_miss_an_ancilla_is_not_folded():
    for width in (2, 3):  # The first is expanded, and the second is run.
        block = GateBlock(Engine(), scrambler(width), Projectors((1, 2)[: width - 1], (), ()))
        with pytest.raises(NotFoldable):
            block.product({})(np.eye(2, dtype=complex), False)


STARTS = {
    "mixed": mixed_start(4),
    "padded": mixed_start(3),
    "pure": Start((PrepareState([1, 2j, -1, 0.5]),), 4, 0.1),
    "entangled": Start((scrambler(3),), 4, 0.1),
}
BANDS = {
    "plain": Band(Window(5, 0.2)),
    "notched": Band(Window(3, 0.2), Window(1, 0.5), 0.3),
    "magnified": Band(Window(3, 0.2), Window(3, 0.5), 0.2),
}


def assert_marker_folds(operator, band, start, boost):
    shifts = encode_shifts(operator, optimize="simulation")
    circuit = band_test(shifts.template(1), band, start, boost)
    batch = [dict(shifts.values(z, shifts.alpha(z))) for z in (-0.1, Z)]
    for values, floor in zip(batch, (0.1, band.floor), strict=True):
        if band.magnifier:
            values.update(zip(NOTCH, band._replace(floor=floor).notch_phases, strict=True))
    whole = elementary(bind(Bound(circuit, batch[1])).remove_final_measurements(inplace=False))
    state = DensityMatrix(whole) if "reset" in whole.count_ops() else Statevector(whole)
    FOLDS.clear()
    chances = marked_test(circuit).chances(batch)
    assert abs(chances[1] - state.probabilities([circuit.num_qubits - 1])).max() < 1e-11


@pytest.mark.parametrize("walked", [False, True])
@pytest.mark.parametrize(
    ("band", "start", "boost"),
    [
        ("plain", "mixed", None),
        ("plain", "padded", Window(3, 0.5)),
        ("notched", "entangled", Window(3, 0.5)),
        ("magnified", "pure", None),
    ],
)
def test_marked_tests(band, start, boost, walked, monkeypatch):
    if walked:
        monkeypatch.setattr(markers, "_ALWAYS_DECOMPOSED", 0)
        monkeypatch.setattr(markers, "_WIDEST_DECOMPOSED", 0)
    operator = random_matrix(3, 1) if start == "padded" else "XY + 0.5j*ZI"
    assert_marker_folds(operator, BANDS[band], STARTS[start], boost)


def test_a_marked_test_after_a_channel():
    start = Start((repeat_channel([scrambler(2)], 1, 2, "reset"),), 2, 0.1)
    assert_marker_folds(random_matrix(2, 0), BANDS["plain"], start, None)


def test_a_longer_walk_goes_on_from_a_shorter_one(monkeypatch):
    products = []
    make = GateBlock.product

    def counted(block, values):
        product = make(block, values)
        return lambda *given: products.append(1) or product(*given)

    monkeypatch.setattr(GateBlock, "product", counted)
    encoding = qnhe.block_encode("ising:qubits=13", optimize="simulation")
    start = Start((as_gate(QuantumCircuit(13)),), 2**13, 0.5)
    circuits = [band_test(encoding, Band(Window(n, 0.1)), start, None) for n in (1, 21, 9, 41)]
    FOLDS.clear()
    counts = qnhe.get_backend("aer", seed=0).sample(circuits, 10**10)
    assert len(products) == 41
    kept = np.linalg.norm(encoding.operator.to_sparse()[:, [0]].toarray()) / encoding.alpha
    assert counts[0]["0"] / 1e10 == pytest.approx(kept**2, abs=1e-4)


@pytest.mark.parametrize("degree", [1, 2, 7, 8])
@pytest.mark.parametrize("form", ["walk", "complex", "real"])
@pytest.mark.parametrize("operator", [random_matrix(8, 0), "XYI + 0.5j*ZIZ"], ids=["dense", "sum"])
def test_alternations_on_vectors(operator, form, degree, monkeypatch):
    monkeypatch.setattr(vectors, "WIDE", 0)
    monkeypatch.setattr(vectors, "_FEWER_STATES", 0)
    monkeypatch.setattr("qnhe.backends.simulators.folding.subspaces.apply_alternation", None)
    encoding = encode_shifts(operator, optimize="simulation").at(Z)
    phases = np.random.default_rng(degree).normal(size=degree)
    gate = Walk(encoding.gate, encoding.projectors, degree)
    if form != "walk":
        gate = PhaseSequence(encoding.gate, encoding.projectors, phases, real_part=form == "real")
    width = gate.num_qubits
    circuit = chain(width + 1, (scrambler(4), [0, 1, 2, width]), (gate, range(width)))
    FOLDS.clear()
    folded = folded_state(circuit).leading(range(width + 1))[0].ravel()
    assert abs(folded - Statevector(elementary(circuit)).data).max() < 1e-11


@pytest.mark.parametrize("seed", range(3))
def test_fused_gates(seed, monkeypatch):
    monkeypatch.setattr(fusion, "LARGE_STATE", 0)
    body = random_circuit(8, 8, max_operands=4, seed=seed)
    body.append(scrambler(2), [5, 2])
    body.compose(random_circuit(8, 4, max_operands=2, seed=seed), inplace=True)
    circuit = chain(8, (as_gate(body), range(8)))
    FOLDS.clear()
    folded = folded_state(circuit).leading(range(8))[0].ravel()
    assert abs(folded - Statevector(elementary(circuit)).data).max() < 1e-11


def test_powers_of_one_step_share_their_beginning(monkeypatch):
    taken = []
    apply = powers.apply_power

    def counted(engine, gate, *given, **options):
        taken.append(gate.count)
        return apply(engine, gate, *given, **options)

    monkeypatch.setattr(powers, "apply_power", counted)
    step = as_gate(random_circuit(8, 3, max_operands=2, seed=0))
    FOLDS.clear()
    for head, count in [(0, 3), (0, 7), (0, 5), (1, 4)]:
        parts = [(scrambler(2, head), [0, 7]), (Repeat(step, count), range(8)), (scrambler(1), [7])]
        expected = Statevector(elementary(chain(8, *parts))).probabilities([7])
        assert abs(folded_distribution(measured(8, parts, [7]))[0] - expected).max() < 1e-11
    assert taken == [3, 4, 2, 4]


def test_a_long_batch_reports_its_progress(monkeypatch):
    monkeypatch.setattr(ideal, "_NOTICED_SECONDS", 0)
    monkeypatch.setattr("qnhe.backends.simulators.progress._PAUSE_SECONDS", -1)
    encoding = qnhe.block_encode("ising:qubits=13", optimize="simulation")
    start = Start((as_gate(QuantumCircuit(13)),), 2**13, 0.5)
    backend = qnhe.get_backend("aer")
    heard = []
    backend.on_progress = lambda label, done, total: heard.append(done / total)
    FOLDS.clear()
    backend.sample([band_test(encoding, Band(Window(21, 0.1)), start, None)], 1)
    assert heard == sorted(heard)
    assert len(set(heard)) > 10
    assert heard[-1] == 1
