"""Writing circuits to files that Qiskit reads without qnhe."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qiskit import qasm3, qpy
from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit, Qubit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager, generate_preset_pass_manager

from qnhe import limits
from qnhe.circuits.counting.tally import tally
from qnhe.circuits.gates.wiring import UncomputeAnd
from qnhe.circuits.gates.wrappers import steps
from qnhe.errors import InputError

FORMATS = ("qasm", "qpy")
GATES = limits.Limit("The number of gates to export", 2_000_000)

_AND_OUTCOME = "and_outcome"

# All are in OpenQASM 3's standard library, and Aer runs them.
_BASIS = [
    "u", "p", "rx", "ry", "rz", "h", "x", "y", "z", "s", "sdg", "t", "tdg", "sx",
    "cx", "cy", "cz", "cp", "ccx", "if_else",
]  # fmt: skip


@functools.cache
def _translator() -> PassManager:
    return generate_preset_pass_manager(0, basis_gates=_BASIS, qubits_initially_zero=False)


def flattened(circuit: QuantumCircuit, *, measured_ands: bool = False) -> QuantumCircuit:
    """The same circuit on the same qubits in standard gates, with no angle optimised away.

    With ``measured_ands``, each AND that allows it is uncomputed by a measurement into one more
    classical bit, and a correction that depends on it. That is the form whose T gates are counted.
    """
    if measured_ands and tally(circuit).measured_ands:
        circuit = _with_measured_ands(circuit)
    try:
        return _translator().run(circuit)
    except QiskitError as error:
        raise InputError(f"The circuit has a gate that cannot be exported: {error}") from error


def _with_measured_ands(circuit: QuantumCircuit) -> QuantumCircuit:
    result = circuit.copy_empty_like()
    outcome = ClassicalRegister(1, _AND_OUTCOME)
    result.add_register(outcome)

    def place(operation: Any, qubits: Sequence[Qubit], clbits: Sequence[Clbit] = ()) -> None:
        if isinstance(operation, UncomputeAnd):
            result.h(qubits[2])
            result.measure(qubits[2], outcome[0])
            with result.if_test((outcome[0], True)):
                result.cz(qubits[0], qubits[1])
                result.x(qubits[2])
        elif clbits or not tally(operation).measured_ands:
            result.append(operation, qubits, clbits, copy=False)
        else:
            result.global_phase += operation.definition.global_phase
            for inner, where in steps(operation.definition):
                place(inner, [qubits[k] for k in where])

    for step in circuit.data:
        place(step.operation, step.qubits, step.clbits)
    return result


def to_qasm(flat: QuantumCircuit) -> str:
    """OpenQASM 3 with every angle in full. Free parameters become inputs."""
    text = str(qasm3.dumps(flat, disable_constants=True))
    # Qiskit leaves the global phase out, and the block of an encoding depends on it.
    reads_out = flat.num_clbits > sum(bits.name == _AND_OUTCOME for bits in flat.cregs)
    if not reads_out and flat.global_phase != 0 and "gphase" not in text:
        turned = flat.copy()
        turned.rz(-2 * flat.global_phase, 0)
        turned.p(2 * flat.global_phase, 0)
        turned.global_phase = 0
        text = str(qasm3.dumps(turned, disable_constants=True))
    return text


def write(
    circuit: QuantumCircuit,
    stem: Path,
    formats: Sequence[str] = FORMATS,
    *,
    measured_ands: bool = False,
) -> list[Path]:
    """Write ``stem``.qasm and ``stem``.qpy, or those of ``formats``."""
    flat = flattened(circuit, measured_ands=measured_ands)
    flat.name = stem.name
    paths = [stem.with_name(f"{stem.name}.{suffix}") for suffix in formats]
    for path in paths:
        if path.suffix == ".qasm":
            path.write_text(to_qasm(flat), encoding="utf-8")
        else:
            with path.open("wb") as file:
                qpy.dump(flat, file)
    return paths
