"""Writing circuits to files that Qiskit reads without qnhe."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from pathlib import Path

from qiskit import qasm3, qpy
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager, generate_preset_pass_manager

from qnhe import limits
from qnhe.errors import InputError

FORMATS = ("qasm", "qpy")
GATES = limits.Limit("The number of gates to export", 2_000_000)

# All are in OpenQASM 3's standard library, and Aer runs them.
_BASIS = [
    "u", "p", "rx", "ry", "rz", "h", "x", "y", "z", "s", "sdg", "t", "tdg", "sx",
    "cx", "cy", "cz", "cp", "ccx",
]  # fmt: skip


@functools.cache
def _translator() -> PassManager:
    return generate_preset_pass_manager(0, basis_gates=_BASIS, qubits_initially_zero=False)


def flattened(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same circuit on the same qubits in standard gates, with no angle optimised away."""
    try:
        return _translator().run(circuit)
    except QiskitError as error:
        raise InputError(f"The circuit has a gate that cannot be exported: {error}") from error


def to_qasm(flat: QuantumCircuit) -> str:
    """OpenQASM 3 with every angle in full. Free parameters become inputs."""
    text = str(qasm3.dumps(flat, disable_constants=True))
    # Qiskit leaves the global phase out, and the block of an encoding depends on it.
    if not flat.num_clbits and flat.global_phase != 0 and "gphase" not in text:
        turned = flat.copy()
        turned.rz(-2 * flat.global_phase, 0)
        turned.p(2 * flat.global_phase, 0)
        turned.global_phase = 0
        text = str(qasm3.dumps(turned, disable_constants=True))
    return text


def write(circuit: QuantumCircuit, stem: Path, formats: Sequence[str] = FORMATS) -> list[Path]:
    """Write ``stem``.qasm and ``stem``.qpy, or those of ``formats``."""
    flat = flattened(circuit)
    flat.name = stem.name
    paths = [stem.with_name(f"{stem.name}.{suffix}") for suffix in formats]
    for path in paths:
        if path.suffix == ".qasm":
            path.write_text(to_qasm(flat), encoding="utf-8")
        else:
            with path.open("wb") as file:
                qpy.dump(flat, file)
    return paths
