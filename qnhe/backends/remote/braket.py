"""Amazon Braket, through the device behind a backend of qiskit-braket-provider.

The provider's ``run`` and jobs are not used. They create many tasks before they give any id, give
no result if one task has failed, and look tasks up with the default credentials. Here each circuit
is a task of its own, whose id is written down before the next is created.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

from qiskit.transpiler.passes import RemoveBarriers

from qnhe.backends.protocol import Counts
from qnhe.backends.remote import service
from qnhe.backends.remote.ionq_circuits import ForteService, counts_of, program_reading
from qnhe.backends.remote.service import JobLimits, Rejected, Report, Service, Unavailable, Work
from qnhe.backends.remote.targeted import TargetService
from qnhe.circuits.experiments import Experiment
from qnhe.compilation import packing
from qnhe.errors import InputError, QnheError

_JOB_TAG = "qnhe"
_READS_TAG = "qnhe-reads"
_ENDINGS = {"COMPLETED": "completed", "FAILED": "failed", "CANCELLED": "cancelled"}
_LONGEST_TAG = 256
_CLOCK_SKEW = 3600
_FORTE_GATES = 2000


class _Task(NamedTuple):
    """A Braket ``Circuit``, with the qubit that each bit reads, or None if it stays zero."""

    circuit: Any
    read_qubits: Sequence[int | None]


def on_forte(backend: Any) -> bool:
    """Whether a Braket backend's device takes Forte's native gates."""
    native = getattr(backend._device.properties.paradigm, "nativeGateSet", ())
    return {"gpi", "gpi2", "zz"} <= {name.lower() for name in native}


class _Tasks(Service):
    """The handling of Braket's tasks, which is the same on every device."""

    def _task(self, program: Any) -> _Task:
        """A compiled circuit as Braket takes it."""
        return program

    def _attach(self, backend: Any, shots_per_job: float) -> None:
        self._backend = backend
        self._device = backend._device
        least, most = self._device.properties.service.shotsRange
        least = max(1, least)
        self.limits = JobLimits(max(least, min(shots_per_job, most)), 1, least_shots=least)
        self.retired = self._device.status == "RETIRED"
        if self._device.status != "ONLINE":
            self.warnings = (f"Braket reports {self.name} as {self._device.status.lower()}.",)
        self._device.aws_session.braket_client.meta.events.register(
            "provide-client-params.braket.CreateQuantumTask", _use_tag_as_token, unique_id=_JOB_TAG
        )

    def archive(self, work: Work) -> tuple[str, bytes]:
        from braket.circuits.serialization import IRType

        return ".qasm", self._task(work.programs[0]).circuit.to_ir(IRType.OPENQASM).source.encode()

    def submit(self, work: Work, tag: str) -> str:
        task = self._task(work.programs[0])
        reads = " ".join("-" if qubit is None else str(qubit) for qubit in task.read_qubits)
        tags = {_JOB_TAG: tag, _READS_TAG: reads if len(reads) <= _LONGEST_TAG else "too many"}
        with _requests():
            return str(self._device.run(task.circuit, shots=work.shots, tags=tags).id)

    def find(self, tag: str, since: float) -> list[str]:
        earliest = datetime.fromtimestamp(since - _CLOCK_SKEW, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        filters = [
            {"name": "deviceArn", "operator": "EQUAL", "values": [self._device.arn]},
            {"name": "createdAt", "operator": "GT", "values": [earliest]},
        ]
        client = self._device.aws_session.braket_client
        with _requests():
            pages = list(client.get_paginator("search_quantum_tasks").paginate(filters=filters))
            if not all("quantumTasks" in page for page in pages):
                raise Unavailable("Braket's list of tasks is malformed.")
            return [
                task["quantumTaskArn"]
                for page in pages
                for task in page["quantumTasks"]
                if task.get("tags", {}).get(_JOB_TAG) == tag
            ]

    def poll(self, job_id: str, work: Work) -> Report | None:
        from braket.aws import AwsQuantumTask

        # A job of format 1 is several tasks, with their ids joined as the provider joins them.
        tasks = [AwsQuantumTask(arn, self._device.aws_session) for arn in job_id.split(";")]
        with _requests():
            states = [task.metadata() for task in tasks]
            if not all(state["status"] in _ENDINGS for state in states):
                return None
            counts = [
                _counts(task, work, place) if states[place]["status"] == "COMPLETED" else None
                for place, task in enumerate(tasks)
            ]
        worst = max(states, key=lambda state: state["status"] != "COMPLETED")
        return Report(_ENDINGS[worst["status"]], counts, worst.get("failureReason", ""))

    def cancel(self, job_id: str) -> None:
        *others, last = job_id.split(";")
        for arn in others:
            with contextlib.suppress(Rejected):
                self.cancel(arn)
        with _requests():
            self._device.aws_session.cancel_quantum_task(last)


class BraketForte(_Tasks, ForteService):
    """Forte on Braket. Its native gates go in a verbatim box, or Braket would expand them again."""

    vendor = "braket"

    def __init__(
        self,
        backend: Any,
        *,
        shots_per_job: float = math.inf,
        gates_per_circuit: int = _FORTE_GATES,
        **compiling: Any,
    ) -> None:
        super().__init__(backend.name, **compiling)
        self._attach(backend, shots_per_job)
        self._most_gates = gates_per_circuit

    def connect(self) -> None:
        self._have(self._device.properties.paradigm.qubitCount, paid=True)
        if self._most_gates < packing.MOST_GATES:
            self.pack_width = 0

    def compile(
        self, circuits: Sequence[Experiment], seeds: Sequence[int]
    ) -> list[tuple[Any, int]]:
        compiled = super().compile(circuits, seeds)
        most = max(size - len(program.reads) for program, size in compiled)
        if most > self._most_gates:
            raise InputError(
                f"A circuit has {most:,} native gates, and Braket takes {self._most_gates:,} on "
                f"{self.name}. Ask for less precision, give --max-gates, or set gates_per_circuit "
                "if your limit is higher."
            )
        return compiled

    def _task(self, program: Any) -> _Task:
        from braket.circuits import Circuit, Instruction, gates

        kinds = {"gpi": gates.GPi, "gpi2": gates.GPi2, "zz": gates.ZZ}
        source = program.circuit
        pulses = [
            Instruction(
                kinds[step.name](math.tau * step.params[0]),
                [source.find_bit(qubit).index for qubit in step.qubits],
            )
            for step in source.data
            if step.name != "measure"
        ]
        # Braket reads only the qubits that have gates, so two π pulses stand for none.
        idle = set(program.reads.values()).difference(*(pulse.target for pulse in pulses))
        for qubit in sorted(idle)[: (self._most_gates - len(pulses)) // 2]:
            pulses += [Instruction(gates.GPi(0.0), qubit)] * 2
        return _Task(Circuit().add_verbatim_box(Circuit(pulses)), program.read_qubits)


class BraketDevice(_Tasks, TargetService):
    """Any other of Braket's devices or managed simulators, compiled for the provider's target."""

    def __init__(self, backend: Any, *, shots_per_job: float = math.inf, **compiling: Any) -> None:
        super().__init__(backend.name, compiling)
        self._attach(backend, shots_per_job)

    def connect(self) -> None:
        self.aim_at(self._backend.target)
        if self._device.type == "SIMULATOR" and not self._device._noise_model:
            self.capabilities = replace(self.capabilities, noisy=False)

    def compile(
        self, circuits: Sequence[Experiment], seeds: Sequence[int]
    ) -> list[tuple[Any, int]]:
        from qiskit_braket_provider import to_braket

        tasks = []
        for circuit, _ in super().compile(circuits, seeds):
            circuit = RemoveBarriers()(circuit)
            circuit.global_phase = 0
            labels = self._backend.qubit_labels
            sent = to_braket(circuit, target=self.gate_set, qubit_labels=labels)
            bits = {
                circuit.find_bit(s.clbits[0]).index for s in circuit.get_instructions("measure")
            }
            measured = [int(s.target[0]) for s in sent.instructions if s.operator.name == "Measure"]
            qubit_of = dict(zip(sorted(bits), measured, strict=True))
            reads = [qubit_of.get(bit) for bit in range(circuit.num_clbits)]
            tasks.append((_Task(sent, reads), len(sent.instructions)))
        return tasks


def _use_tag_as_token(params: dict[str, Any], **event: object) -> None:
    """Braket creates one task for each token, however often the request is repeated."""
    if _JOB_TAG in params.get("tags", {}):
        params["clientToken"] = params["tags"][_JOB_TAG]


def _counts(task: Any, work: Work, place: int) -> Counts:
    result = task.result()
    qubits = list(result.measured_qubits)
    written = task.metadata(use_cached_value=True).get("tags", {}).get(_READS_TAG)
    if work.programs[place] is not None:
        reads = work.programs[place].read_qubits
    elif written:
        reads = [None if word == "-" else int(word) for word in written.split()]
    else:
        reads = qubits
    # IonQ returns frequencies, which Braket's client rounds to a total other than the shots.
    frequencies = {str(int(key[::-1], 2)): f for key, f in result.measurement_probabilities.items()}
    columns = [qubits.index(qubit) if qubit in qubits else None for qubit in reads]
    shots = result.task_metadata.shots
    if result.measurements_copied_from_device:
        shots = len(result.measurements)
    return counts_of(frequencies, program_reading(columns), shots, work.seeds[place], exact=False)


@contextlib.contextmanager
def _requests() -> Iterator[None]:
    """Sort the failures of Braket's client into refusals and those that may pass."""
    from botocore import exceptions

    try:
        yield
    except QnheError:
        raise
    except exceptions.ClientError as error:
        fault = error.response.get("Error", {})
        status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 500)
        detail = f"{fault.get('Code', '')}: {fault.get('Message', '')}"
        raise service.failure("Braket", status, detail) from None
    except (exceptions.NoCredentialsError, exceptions.ParamValidationError) as error:
        raise Rejected(f"Braket's client sent nothing: {error}.") from None
    except Exception as error:
        raise Unavailable(
            f"No usable reply from Braket ({type(error).__name__}: {error})."
        ) from error
