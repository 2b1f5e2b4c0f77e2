"""Unrolling a circuit into plain gates, with no small angle optimised away."""

from __future__ import annotations

import functools

from qiskit.circuit import QuantumCircuit, get_control_flow_name_mapping
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager

from qnhe.circuits.gates.wrappers import as_gate, misleads_transpiler
from qnhe.errors import InputError

# Aer crashes on the multiplexers of an inverted state preparation, so they are never in the basis.
_BASIS = [
    "u", "p", "rx", "ry", "rz", "h", "x", "y", "z", "s", "sdg", "t", "tdg", "sx", "sxdg",
    "cx", "cz", "rzz", "ccx", "reset", "measure", "delay",
    "if_else", "for_loop", "while_loop", "switch_case",
]  # fmt: skip


@functools.cache
def _unroller() -> PassManager:
    target = Target.from_configuration(_BASIS, custom_name_mapping=get_control_flow_name_mapping())
    target.add_instruction(UnitaryGate, name="unitary")
    return generate_preset_pass_manager(0, target=target, qubits_initially_zero=False)


def unrolled(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same circuit in gates that Aer runs correctly, with no small angle optimised away."""
    given = circuit
    for position, step in enumerate(given.data):
        if not step.is_standard_gate() and not step.clbits and misleads_transpiler(step.operation):
            circuit = given.copy() if circuit is given else circuit
            circuit.data[position] = step.replace(operation=as_gate(step.operation))
    try:
        return _unroller().run(circuit)
    except QiskitError as error:
        raise InputError(f"The circuit has a gate that cannot be simulated: {error}") from error
