"""Builds and counts other toolkits' block encodings, in their environment, which lacks qnhe.

``python _rivals.py FILE`` reads the operators from a JSON file, and prints the counts as JSON.
Each construction is the cheapest that we found in that toolkit.
"""

import json
import os
import sys
from importlib.metadata import version
from pathlib import Path

os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # Qualtran can import qdk.

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliGate, UCRYGate, UnitaryGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector


def compiled(peer, circuit, alpha, matrix):
    """The CX gates of an encoding whose system is lowest, and whether its block is ``matrix``."""
    flat = transpile(
        circuit,
        basis_gates=["cx", "u"],
        optimization_level=3,
        seed_transpiler=0,
        qubits_initially_zero=False,
    )
    vector = np.random.default_rng(1).normal(size=(len(matrix), 2)) @ [1, 1j]
    image = Statevector(np.pad(vector, (0, 2**flat.num_qubits - len(vector)))).evolve(flat)
    error = np.linalg.norm(alpha * image.data[: len(vector)] - matrix @ vector)
    return {
        "peer": f"{peer} {version(peer.lower())}",
        "cx": flat.count_ops().get("cx", 0),
        "alpha": float(alpha),
        "right": bool(error < 1e-8 * np.linalg.norm(matrix @ vector)),
    }


def qiskit_pair(matrix):
    """Two Pauli strings under one ancilla, the first applied always and then corrected."""
    terms = SparsePauliOp.from_operator(matrix)
    (first, second), sizes, phases = terms.paulis, abs(terms.coeffs), np.angle(terms.coeffs)
    n = terms.num_qubits
    angle = 2 * np.arctan2(np.sqrt(sizes[1]), np.sqrt(sizes[0]))
    circuit = QuantumCircuit(n + 1, global_phase=phases[0])
    circuit.ry(angle, n)
    circuit.p(phases[1] - phases[0], n)
    for state, string in enumerate((first, second)):
        gate = PauliGate(string.to_label()).control(1, ctrl_state=state, annotated=False)
        circuit.append(gate, [n, *range(n)])
    circuit.ry(-angle, n)
    return compiled("Qiskit", circuit, sizes.sum(), matrix)


def qiskit_dense(matrix):
    """V†, a multiplexed rotation and U."""
    left, values, right = np.linalg.svd(matrix)
    n = len(matrix).bit_length() - 1
    circuit = QuantumCircuit(n + 1)
    circuit.append(UnitaryGate(right), range(n))
    circuit.append(UCRYGate((2 * np.arccos(values / values[0])).tolist()), [n, *range(n)])
    circuit.append(UnitaryGate(left), range(n))
    return compiled("Qiskit", circuit, values[0], matrix)


def pennylane_select(matrix):
    """``Select`` with work wires, between state preparations that carry the phases."""
    import pennylane as qml

    terms = SparsePauliOp.from_operator(matrix)
    n = terms.num_qubits
    bits = (len(terms) - 1).bit_length()
    index = list(range(n, n + bits))
    work = list(range(n + bits, n + 2 * bits - 1))
    strings = [
        qml.prod(*(getattr(qml, letter)(q) for letter, q in zip(letters, qubits, strict=True)))
        for letters, qubits, _ in terms.to_sparse_list()
    ]
    weights = np.pad(terms.coeffs, (0, 2**bits - len(terms)))
    roots = np.sqrt(abs(weights) / abs(weights).sum())
    tape = qml.tape.QuantumScript(
        [
            qml.MottonenStatePreparation(roots * np.exp(1j * np.angle(weights)), index),
            qml.Select(strings, control=index, work_wires=work, partial=True),
            qml.adjoint(qml.MottonenStatePreparation(roots, index)),
        ]
    )
    qml.decomposition.enable_graph()
    gates = {"CNOT", "CZ", "CY", "RX", "RY", "RZ", "PhaseShift", "GlobalPhase", "Hadamard"}
    gates |= {"PauliX", "PauliY", "PauliZ", "S", "T", "Adjoint(S)", "Adjoint(T)"}
    (tape,), _ = qml.transforms.decompose(tape, gate_set=gates)
    circuit = QuantumCircuit(work[-1] + 1)
    for gate in tape.operations:
        if gate.name == "GlobalPhase":
            circuit.global_phase -= float(gate.data[0])
        elif len(gate.wires) == 2:
            {"CNOT": circuit.cx, "CZ": circuit.cz, "CY": circuit.cy}[gate.name](*gate.wires)
        else:
            circuit.unitary(Operator(qml.matrix(gate)), list(gate.wires))
    return compiled("PennyLane", circuit, abs(weights).sum(), matrix)


def qrisp_ring(matrix):
    """``from_lcu`` over the two cyclic shifts, with the default adder."""
    from qrisp import QuantumFloat
    from qrisp.block_encodings import BlockEncoding

    def forwards(site):
        site += 1

    def backwards(site):
        site -= 1

    weights = np.array([matrix[1, 0].real, matrix[0, 1].real])
    site = QuantumFloat(len(matrix).bit_length() - 1, name="site")
    BlockEncoding.from_lcu(weights, [forwards, backwards]).apply(site)
    # By default it would replace a Fourier transform of fresh qubits by Hadamards.
    theirs = site.qs.compile(cancel_qfts=False)
    order = [*site.reg, *(qubit for qubit in theirs.qubits if qubit not in site.reg)]
    circuit = QuantumCircuit(len(order))
    circuit.compose(theirs.to_qiskit(), [order.index(q) for q in theirs.qubits], inplace=True)
    return compiled("Qrisp", circuit, weights.sum(), matrix)


def qualtran_counts(random_strings, potential):
    """One query and its reflection, assembled from Qualtran's parts and counted by Qualtran."""
    import cirq
    from qualtran import QUInt
    from qualtran.bloqs.arithmetic import AddK
    from qualtran.bloqs.basic_gates import Ry, Rz
    from qualtran.bloqs.chemistry.hubbard_model.qubitization import PrepareHubbard, SelectHubbard
    from qualtran.bloqs.data_loading.qroam_clean import QROAMClean
    from qualtran.bloqs.mcmt import MultiAnd
    from qualtran.bloqs.multiplexers.select_pauli_lcu import SelectPauliLCU
    from qualtran.bloqs.rotations.phase_gradient import AddIntoPhaseGrad
    from qualtran.bloqs.state_preparation import (
        PrepareUniformSuperposition,
        StatePreparationAliasSampling,
    )
    from qualtran.resource_counting import GateCounts, QECGatesCost, get_cost_value

    def count(alpha, flags, *parts):
        # The reflection is an AND of the flags, a rotation, and the AND's removal.
        reflection = [MultiAnd((0,) * flags), Rz(0.7), MultiAnd((0,) * flags).adjoint()]
        costs = (get_cost_value(part, QECGatesCost()) for part in (*parts, *reflection))
        total = sum(costs, GateCounts())
        return {
            "peer": f"Qualtran {version('qualtran')}",
            "alpha": float(alpha),
            "toffolis": int(total.toffoli + total.cswap + total.and_bloq),
            "t_gates": int(total.t),
            "rotations": int(total.rotation),
        }

    def there_and_back(*parts):
        return [*parts, *(part.adjoint() for part in parts)]

    def select(labels):
        strings = [cirq.DensePauliString(label) for label in labels]
        return SelectPauliLCU((len(labels) - 1).bit_length(), len(labels[0]), strings)

    def increment(bits):
        return AddK(QUInt(bits), 1)

    turn = Ry(0.3)
    chain = [
        ("I" * k + word).ljust(100, "I")[:100] for k in range(100) for word in ("ZZ", "X", "Z")
    ]
    hubbard = PrepareHubbard(6, 6, 1, 4)
    hubbard_flags = sum(register.total_bits() for register in hubbard.selection_registers)
    labels, weights = random_strings
    sizes = np.abs(weights)
    alias = StatePreparationAliasSampling.from_probabilities(
        sizes.tolist(), precision=2e-3 * sizes.mean()
    )
    angles = np.rint(np.arccos(potential) / (2 * np.pi) * 2**12).astype(int)
    table = QROAMClean.build_from_data(angles, target_bitsizes=(12,))
    return {
        "ising": count(
            180, 9, select(chain), *there_and_back(PrepareUniformSuperposition(100), turn, turn)
        ),
        "hubbard": count(
            hubbard.l1_norm_of_coeffs, hubbard_flags, SelectHubbard(6, 6), *there_and_back(hubbard)
        ),
        "random": count(
            sizes.sum(), alias.selection_bitsize + alias.mu, select(labels), *there_and_back(alias)
        ),
        # A rotation picks the band, and four make the entry, which depends on band and parity.
        "short cell": count(2, 3, increment(11), *there_and_back(turn), *[turn] * 4),
        "long cell": count(2, 3, increment(21), *there_and_back(turn), *[turn] * 4),
        "convection": count(8, 5, increment(12), increment(12), *there_and_back(*[turn] * 4)),
        "disorder": count(
            3, 4, increment(12), AddIntoPhaseGrad(12, 12), *there_and_back(table, turn, turn)
        ),
    }


def main():
    given = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    builders = {
        each.__name__: each for each in (qiskit_pair, qiskit_dense, pennylane_select, qrisp_ring)
    }
    cx = {
        name: builders[builder](np.array(real) + 1j * np.array(imaginary))
        for name, (builder, real, imaginary) in given["matrices"].items()
    }
    t = qualtran_counts(given["strings"], np.array(given["potential"]))
    print(json.dumps({"cx": cx, "t": t}))


if __name__ == "__main__":
    main()
