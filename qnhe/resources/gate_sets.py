"""The gate sets in which circuits are counted."""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager

from qnhe.cache import Cache
from qnhe.circuits.counting.tally import scheduled
from qnhe.compilation import forte
from qnhe.compilation.targets import Compiler
from qnhe.errors import InputError

NOMINAL_ERRORS = forte.ErrorRates(one_qubit_error=1e-4, two_qubit_error=1e-3, readout_error=1e-3)
"""The error rates of the generic target, which is no real device."""

_NOT_GATES = ("measure", "reset", "barrier", "delay")


class Figures(NamedTuple):
    """What compiling shows. Each adds up along a circuit; ``loss`` is −ln(fidelity)."""

    one_qubit: float
    two_qubit: float
    depth: float
    loss: float


class GateSet(ABC):
    """A way to compile circuits, which remembers what it has compiled."""

    def __init__(self, name: str, num_qubits: int | None = None, *, routed: bool = False) -> None:
        self.name, self.num_qubits, self.routed = name, num_qubits, routed
        self.known = Cache(16 << 20)

    @abstractmethod
    def compile(self, circuit: QuantumCircuit) -> Figures:
        """Compile a bound circuit in full."""


class _Generic(GateSet):
    """CX and U between any qubits, at Qiskit's optimisation level 3."""

    @functools.cached_property
    def _passes(self) -> PassManager:
        return generate_preset_pass_manager(
            3, basis_gates=["cx", "u"], seed_transpiler=0, qubits_initially_zero=False
        )

    def compile(self, circuit: QuantumCircuit) -> Figures:
        try:
            compiled = self._passes.run(circuit)
        except QiskitError as error:
            raise InputError(f"The circuit cannot be compiled: {error}") from error
        gates = compiled.count_ops()
        counts = gates.get("u", 0), gates.get("cx", 0), gates.get("measure", 0)
        return Figures(*counts[:2], compiled.depth(), _loss(NOMINAL_ERRORS, *counts))


class _Forte(GateSet):
    """The pulses that a Forte backend sends."""

    def compile(self, circuit: QuantumCircuit) -> Figures:
        (pulses,) = forte.to_pulses([circuit])
        names = [pulse.name for pulse in pulses]
        counts = names.count("gpi") + names.count("gpi2"), names.count("zz"), names.count("measure")
        depth = scheduled((1, pulse.qubits) for pulse in pulses)
        return Figures(*counts[:2], depth, _loss(forte.ErrorRates(), *counts))


class Routed(GateSet):
    """The instructions that a backend with this ``Target`` sends, laid out and routed."""

    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name, target.num_qubits or None, routed=True)
        self._compiler = Compiler(name, target)

    def compile(self, circuit: QuantumCircuit) -> Figures:
        compiled = self._compiler.compile(circuit).template
        widths = [len(step.qubits) for step in compiled.data if step.name not in _NOT_GATES]
        loss = self._compiler.loss(compiled)
        return Figures(widths.count(1), len(widths) - widths.count(1), compiled.depth(), loss)


GENERIC = _Generic("cx")
FORTE = _Forte("forte", forte.NUM_QUBITS)


def _loss(rates: forte.ErrorRates, one_qubit: int, two_qubit: int, measured: int) -> float:
    units = ((one_qubit, (1, 0, 0)), (two_qubit, (0, 1, 0)), (measured, (0, 0, 1)))
    return -sum(count * math.log(rates.fidelity(*unit)) for count, unit in units)
