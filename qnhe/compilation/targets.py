"""Compiling for a Qiskit ``Target``, and the fidelity that its error rates imply."""

from __future__ import annotations

import functools
import math
import statistics
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from qiskit.circuit import ClassicalRegister, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.synthesis import TwoQubitWeylDecomposition
from qiskit.transpiler import Target, generate_preset_pass_manager

from qnhe.cache import Cache
from qnhe.circuits.counting.native import native_counts
from qnhe.circuits.experiments import Bound, Experiment, bind, template_of
from qnhe.circuits.gates.lazy import fingerprint
from qnhe.compilation.twirling import Coherence, can_twirl, has_twirl, twirled
from qnhe.compilation.unrolling import unrolled
from qnhe.errors import InputError
from qnhe.hashing import digest

Faults = Mapping[tuple[str, tuple[int, ...] | None], float]
"""The probability of a fault, by instruction and qubits. None stands for any qubits."""

REGISTER = "c"
"""The one classical register of a compiled circuit without control flow."""

_WORTH_COMPILING = 5000
_HOPELESS = 1e-3
_BYTES_PER_GATE = 200
_COMPILED = Cache(128 << 20)


def require_width(circuit: Experiment, name: str, most: int | None) -> None:
    """Refuse a circuit that is wider than the backend."""
    width = template_of(circuit).num_qubits
    if most is not None and width > most:
        raise InputError(
            f"A circuit needs {width} qubits, too wide for {name}, which has {most}. Try "
            "--optimize qubits, less precision, a smaller operator or a larger device."
        )


def faults_of(target: Target) -> Faults:
    """A gate of average infidelity r on d levels has a fault with probability r·(d + 1)/d."""
    return {
        (name, qubits): min(1.0, given.error * (1 if name == "measure" else 1 + 0.5 ** len(qubits)))
        for name, places in target.items()
        for qubits, given in places.items()
        if qubits and given is not None and given.error
    }


class Compiler:
    """Lays out, routes and translates circuits for one target, each template once.

    Args:
        name: The backend's name, for messages.
        target: Its instructions.
        faults: Its error rates, if they are not the target's.
        optimization_level: Qiskit's. Levels 2 and 3 delete rotations below about 1e-5.
        qubits: The device's qubits to use, lowest first. By default Qiskit picks good ones.
        twirling: Whether each circuit that is run gets a twirl of its own.
    """

    def __init__(
        self,
        name: str,
        target: Target,
        faults: Faults | None = None,
        optimization_level: int = 1,
        qubits: Sequence[int] | None = None,
        twirling: bool = True,
    ) -> None:
        self.name, self.target = name, target
        self.faults = faults_of(target) if faults is None else faults
        self._level, self._qubits = optimization_level, qubits
        self._key = object()
        self._twirling = twirling
        if qubits and target.num_qubits and max(qubits) >= target.num_qubits:
            raise InputError(f"{name} has no qubit {max(qubits)}: it has {target.num_qubits}.")

    @property
    def num_qubits(self) -> int | None:
        """The widest circuit that fits, or None if the target sets no limit."""
        return len(self._qubits) if self._qubits else self.target.num_qubits or None

    @functools.cached_property
    def twirls(self) -> bool:
        """Whether circuits are twirled, which takes a target with the usual one-qubit gates."""
        return self._twirling and can_twirl(self.target)

    def compile(self, circuit: Experiment) -> Bound:
        """The template in the target's instructions, with values for the parameters left."""
        template = template_of(circuit)
        pinned = template.metadata.get("device_qubits")
        key = self._key, digest(fingerprint(template), pinned)
        if (compiled := _COMPILED.get(key)) is None:
            compiled = self._transpile(template, pinned)
            _COMPILED.put(key, compiled, _BYTES_PER_GATE * len(compiled))
        given = circuit.values if isinstance(circuit, Bound) else {}
        named = {parameter.name: value for parameter, value in given.items()}
        return Bound(compiled, {p: named[p.name] for p in compiled.parameters if p.name in named})

    def runnable(self, circuits: Sequence[Experiment], seeds: Sequence[int]) -> Iterator[Bound]:
        """Each circuit compiled, and in the twirl that its seed gives. A twirl binds its values."""
        compiled: dict[int, Bound] = {}
        for circuit, seed in zip(circuits, seeds, strict=True):
            if id(circuit) not in compiled:
                compiled[id(circuit)] = self.compile(circuit)
            plain = compiled[id(circuit)]
            yield Bound(twirled(bind(plain), self.target, seed), {}) if self.twirls else plain

    def two_qubit_gates(self, circuit: Experiment) -> int:
        """The two-qubit gates after routing, or before it for a circuit too large to run."""
        entangling = native_counts(circuit).two_qubit
        too_wide = template_of(circuit).num_qubits > (self.num_qubits or math.inf)
        if too_wide or entangling > _WORTH_COMPILING:
            return entangling
        return int(self.compile(circuit).template.num_nonlocal_gates())

    def readout_qubits(self, circuit: Experiment) -> dict[int, int]:
        """The device's qubit that each bit reads last."""
        compiled = self.compile(circuit).template
        return {
            compiled.find_bit(step.clbits[0]).index: compiled.find_bit(step.qubits[0]).index
            for step in compiled.get_instructions("measure")
        }

    def fidelity(self, circuit: Experiment) -> float:
        """The product over the compiled instructions, or for a hopeless circuit from medians."""
        if not self.faults:
            return 1.0
        template = template_of(circuit)
        entangling = native_counts(circuit).two_qubit
        typical = (1 - self._median(2)) ** entangling
        too_wide = template.num_qubits > (self.num_qubits or math.inf)
        if too_wide or typical < _HOPELESS or entangling > _WORTH_COMPILING:
            return typical
        compiled = self.compile(circuit).template
        key = self._key, "fidelity", id(compiled)
        known = _COMPILED.get(key)
        if known is None:  # The entry holds the circuit, so that no other can take its id.
            known = math.exp(-self.loss(compiled)), compiled
            _COMPILED.put(key, known, _BYTES_PER_GATE * len(compiled))
        return float(known[0])

    def coherence(self, circuit: Experiment, coherent: Faults) -> Coherence:
        """A circuit's coherent errors, given the coherent part of each instruction's faults."""
        too_wide = template_of(circuit).num_qubits > (self.num_qubits or math.inf)
        if not coherent or too_wide or native_counts(circuit).two_qubit > _WORTH_COMPILING:
            return Coherence()
        compiled = self.compile(circuit).template
        index = {qubit: k for k, qubit in enumerate(compiled.qubits)}
        places = ((step.name, tuple(index[q] for q in step.qubits)) for step in compiled.data)
        rates = [coherent.get(place, coherent.get((place[0], None), 0.0)) for place in places]
        if self.twirls and has_twirl(compiled):
            return Coherence(sum(rates), 0.0)
        return Coherence(0.0, sum(map(math.sqrt, rates)))

    def loss(self, compiled: QuantumCircuit) -> float:
        """−ln(fidelity) of a compiled circuit, with the pulses that a twirl adds to it."""
        if self.twirls and self.faults:
            values = np.sqrt(np.arange(compiled.num_parameters) + 0.3)  # No special angles.
            compiled = twirled(compiled.assign_parameters(values), self.target, seed=0)
        index = {qubit: k for k, qubit in enumerate(compiled.qubits)}
        faults = (self._fault(s.name, tuple(index[q] for q in s.qubits)) for s in compiled.data)
        return -sum(math.log1p(-min(fault, 1 - 1e-12)) for fault in faults)

    def _fault(self, name: str, qubits: tuple[int, ...]) -> float:
        return self.faults.get((name, qubits), self.faults.get((name, None), 0.0))

    def _median(self, width: int) -> float:
        rates = [
            rate
            for (name, _), rate in self.faults.items()
            if name in self.target and self.target.operation_from_name(name).num_qubits == width
        ]
        return statistics.median(rates or [0.0])

    def _transpile(self, template: QuantumCircuit, pinned: Sequence[int] | None) -> QuantumCircuit:
        require_width(template, self.name, None if pinned else self.num_qubits)
        plain = _prepared(template)
        if "reset" in plain.count_ops() and "reset" not in self.target:
            raise InputError(
                f"{self.name} cannot reset a qubit. Use a fresh qubit instead, as the deferred "
                "layout does."
            )
        layout = pinned or (self._qubits and list(self._qubits[: plain.num_qubits]))
        try:
            return generate_preset_pass_manager(
                self._level,
                target=self.target,
                initial_layout=layout or None,
                seed_transpiler=0,
                qubits_initially_zero=False,
            ).run(plain)
        except QiskitError as error:
            raise InputError(f"A circuit cannot be compiled for {self.name}: {error}") from error


def _prepared(template: QuantumCircuit) -> QuantumCircuit:
    """``template`` in plain gates and with one register, less the resets of untouched qubits."""
    flat = unrolled(template)
    if flat.has_control_flow_op():
        flat.metadata = {}
        return flat
    plain = QuantumCircuit(flat.num_qubits, global_phase=flat.global_phase, name="qnhe")
    plain.add_register(ClassicalRegister(flat.num_clbits, REGISTER))
    index = {bit: k for bits in (flat.qubits, flat.clbits) for k, bit in enumerate(bits)}
    used: set[int] = set()
    for step in flat.data:
        qubits = [index[qubit] for qubit in step.qubits]
        if step.name == "reset" and qubits[0] not in used:
            continue
        used.update(qubits)
        if step.name == "unitary" and len(qubits) == 2:
            weyl = TwoQubitWeylDecomposition(step.matrix, fidelity=None)
            sizes = np.abs([weyl.a, weyl.b, weyl.c])
            if np.any((sizes > 1e-12) & (sizes < 1e-3)):  # Qiskit's synthesis would drop these.
                plain.compose(weyl.circuit(), qubits, inplace=True)
                continue
        plain.append(step.operation, qubits, [index[bit] for bit in step.clbits], copy=False)
    return plain
