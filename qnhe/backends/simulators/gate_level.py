"""Running a circuit on Aer gate by gate, clear of Aer's known faults."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.exceptions import QiskitError

from qnhe import limits
from qnhe.backends.protocol import Counts
from qnhe.circuits.gates.lazy import Lazy
from qnhe.circuits.gates.wrappers import steps
from qnhe.errors import InputError, RunError

_SHOTS = limits.Limit("The number of shots of a circuit that Aer runs gate by gate", 10**8)
_AMPLITUDE_BYTES = 16
_RANK_TWO = {"rxx", "ryy", "rzz", "rzx", "ecr"}
_TARGETS = {"x", "y", "z", "p", "phase", "rx", "ry", "rz", "u"}
_DENSE_METHODS = {"automatic": 1, "statevector": 1, "density_matrix": 2}


def require_memory(num_qubits: int, method: str = "automatic") -> None:
    """Refuse a circuit whose state would not fit in this machine's memory."""
    import psutil

    if method not in _DENSE_METHODS:
        return
    memory = psutil.virtual_memory().total
    most = ((memory // _AMPLITUDE_BYTES).bit_length() - 1) // _DENSE_METHODS[method]
    if num_qubits > most:
        raise InputError(
            f"The circuit has {num_qubits} qubits, too wide for memory: this machine's "
            f"{memory / 2**30:.0f} GB hold {most}. Give a trial state in place of a mixed start, "
            "or use a smaller operator, a dry run for costs, "
            'or for weak entanglement the setting method = "matrix_product_state".'
        )


def bond_bound(circuit: QuantumCircuit, most: int) -> float:
    """A bound on the bond dimension of the circuit's matrix product state.

    A gate across a cut multiplies the bond there by at most its own rank across it. The result is
    infinite above ``most``, and for a circuit that resets or goes on after a measurement, which Aer
    would simulate once for every shot.
    """
    width = circuit.num_qubits
    doublings = np.zeros(width - 1)
    ceiling = np.minimum(np.arange(1, width), np.arange(width - 1, 0, -1))
    measured: set[int] = set()
    for operation, qubits in _leaves(circuit, range(width)):
        if operation.name == "measure":
            measured.update(qubits)
        elif not isinstance(operation, Gate) or measured.intersection(qubits):
            return math.inf
        elif len(qubits) > 1:
            rank_two = operation.name in _RANK_TWO or operation.name.lstrip("cm") in _TARGETS
            doublings[min(qubits) : max(qubits)] += 1 if rank_two else len(qubits)
            if np.minimum(doublings, ceiling).max() > math.log2(most):
                return math.inf
    return float(2.0 ** np.minimum(doublings, ceiling).max())


def _leaves(circuit: QuantumCircuit, wires: Sequence[int]) -> Iterator[tuple[Any, list[int]]]:
    """The operations of a circuit, with qnhe's own replaced by their definitions."""
    for operation, where in steps(circuit):
        qubits = [wires[k] for k in where]
        if isinstance(operation, Lazy):
            yield from _leaves(operation.definition, qubits)
        else:
            yield operation, qubits


def run_gate_by_gate(
    circuit: QuantumCircuit, shots: int, seed: int, options: Mapping[str, Any]
) -> Counts:
    """Sample a circuit that is bound and in Aer's gates, with ``options`` for ``AerSimulator``.

    Aer binds controlled rotations wrongly and lets the circuits of one job share random numbers,
    so it is given one bound circuit at a time.
    """
    from qiskit_aer import AerSimulator

    _SHOTS.check(
        shots, "Ask for less precision, or use a smaller operator that the simulator folds."
    )
    settings = {"method": _method(circuit, shots, options.get("noise_model")), **options}
    active = {qubit for step in circuit.data for qubit in step.qubits}
    require_memory(len(active), settings["method"])
    try:
        result = AerSimulator(**settings).run(circuit, shots=shots, seed_simulator=seed).result()
        if not result.success:
            raise RunError(f"Aer could not run the circuit: {result.status}")
        return dict(result.get_counts())
    except (QiskitError, RuntimeError, AttributeError) as error:
        if isinstance(error, RunError):
            raise
        raise RunError(f"Aer could not run the circuit: {error}") from error


def _method(circuit: QuantumCircuit, shots: int, noise_model: object) -> str:
    """A density matrix where resets or noise would otherwise cost one simulation a shot."""
    measured: set[object] = set()
    active: set[object] = set()
    mixed = noise_model is not None
    for step in circuit.data:
        if step.name == "measure":
            measured.update(step.qubits)
        elif step.name != "barrier" and (step.clbits or measured.intersection(step.qubits)):
            return "automatic"
        mixed |= step.name == "reset"
        active.update(step.qubits)
    return "density_matrix" if mixed and 1 << len(active) <= min(shots, 4096) else "automatic"
