"""Exported files and the gallery, read back by Qiskit and simulated by Aer."""

from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator

import qnhe
from qnhe.backends.simulators.folding.circuit import folded_distribution
from qnhe.circuits.encodings.algebra import scale
from qnhe.circuits.encodings.select import encode_shifts
from qnhe.circuits.experiments import bind
from qnhe.compilation.unrolling import unrolled
from qnhe.solvers.gallery import EXHIBITS
from tests.support import random_matrix

GALLERY = Path(__file__).parents[2] / "circuits"


def load(path):
    if Path(path).suffix == ".qasm":
        return qasm3.load(path)
    with Path(path).open("rb") as file:
        return qpy.load(file)[0]


def distribution(circuit):
    """The exact distribution of the bits of a circuit that measures only at its end."""
    body, read = QuantumCircuit(circuit.qubits), {}
    for step in circuit.data:
        if step.name == "measure":
            read[circuit.find_bit(step.clbits[0]).index] = step.qubits[0]
        else:
            body.append(step)
    body.save_probabilities([read[bit] for bit in sorted(read)])
    method = "density_matrix" if "reset" in body.count_ops() else "statevector"
    return AerSimulator(method=method).run(body, shots=1).result().data()["probabilities"]


def test_a_dry_run_exports_circuits_with_the_same_distribution(tmp_path):
    result = qnhe.eigenvalue(random_matrix(2, 0), precision=0.5, dry_run=True, export=tmp_path)
    assert [Path(name).suffix for name in result.plan.files] == [".qasm", ".qpy"]
    assert "Exported 1 of 2" in str(result)
    expected, _ = folded_distribution(bind(result.plan.circuits[0]))
    for name in result.plan.files:
        assert np.allclose(distribution(load(name)), expected, atol=1e-10)


@pytest.mark.parametrize("suffix", ["qasm", "qpy"])
def test_an_encoding_keeps_its_phase_and_its_tiny_angles(suffix, tmp_path):
    matrix = np.diag([1, 1j + 1e-9, -0.5])
    encoding = scale(qnhe.block_encode(matrix), np.exp(0.4j))
    (path,) = qnhe.export_circuits(encoding, tmp_path / "new", formats=suffix)
    assert np.abs(Operator(load(path)).data[:3, :3] - np.exp(0.4j) * matrix).max() < 1e-12


@pytest.mark.parametrize("suffix", ["qasm", "qpy"])
def test_the_shift_stays_a_parameter(suffix, tmp_path):
    shifts = encode_shifts("X - 1j*Z")
    (path,) = qnhe.export_circuits([shifts.template(3.0)], tmp_path, formats=[suffix])
    circuit = load(path).assign_parameters(list(shifts.values(0.5j, 3.0).values()))
    assert np.allclose(3 * Operator(circuit).data[:2, :2], [[-1.5j, 1], [1, 0.5j]])


def test_refusals(tmp_path):
    (tmp_path / "file").touch()
    encoding = qnhe.block_encode("X")
    with pytest.raises(qnhe.InputError, match="Cannot export"):
        qnhe.export_circuits(encoding, tmp_path / "file")
    with pytest.raises(qnhe.InputError, match="Unknown format"):
        qnhe.export_circuits(encoding, tmp_path, formats="qasm2")
    with pytest.raises(qnhe.InputError, match="gates to export"):
        qnhe.eigenvalue("ising:qubits=30", precision=0.01, dry_run=True, export=tmp_path / "no")
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_the_gallery_has_one_file_for_each_exhibit():
    assert {path.stem for path in GALLERY.glob("*.qasm")} == set(EXHIBITS)


def slow_if_long(path):
    """Qiskit parses some 200 lines a second."""
    return pytest.param(path.stem, marks=[pytest.mark.slow] * (path.stat().st_size > 5000))


@pytest.mark.parametrize("name", [slow_if_long(path) for path in sorted(GALLERY.glob("*.qasm"))])
def test_the_gallery_does_what_the_solvers_do(name):
    """The text depends on Qiskit's version, so only the outcomes are compared."""
    saved, fresh = load(GALLERY / f"{name}.qasm"), unrolled(EXHIBITS[name].circuit())
    stale = "Run `qnhe gallery circuits`."
    assert (saved.num_qubits, saved.num_clbits) == (fresh.num_qubits, fresh.num_clbits), stale
    assert np.allclose(distribution(saved), distribution(fresh), atol=1e-7), stale
