"""Azure Quantum, through the workspace behind a backend of azure-quantum.

A job holds one circuit, and is named after its tag.
"""

from __future__ import annotations

import contextlib
import json
import math
import uuid
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

from qnhe.backends.protocol import Counts
from qnhe.backends.remote import service
from qnhe.backends.remote.ionq_circuits import ForteService, counts_of, program_reading
from qnhe.backends.remote.service import JobLimits, Rejected, Report, Service, Unavailable, Work
from qnhe.backends.remote.targeted import TargetService
from qnhe.errors import QnheError

_ENDINGS = {
    "Succeeded": "completed",
    "Completed": "completed",
    "Failed": "failed",
    "Cancelled": "cancelled",
}
_USUAL_SHOTS = 10_000
_IONQ_RESULTS = "ionq.quantum-results.v1"
_CONFLICT = 409


def on_ionq(backend: Any) -> bool:
    """Whether an Azure backend is one of IonQ's."""
    return bool(backend.name.startswith("ionq."))


class _WorkspaceJobs(Service):
    """The handling of a workspace's jobs, which is the same for every target."""

    def _attach(self, backend: Any, shots_per_job: float) -> None:
        self._backend = backend
        self._workspace = backend.provider.get_workspace()
        self.limits = JobLimits(min(shots_per_job, backend._config.max_shots or _USUAL_SHOTS), 1)

    @abstractmethod
    def _create(self, work: Work, tag: str) -> str: ...

    def submit(self, work: Work, tag: str) -> str:
        try:
            return self._create(work, tag)
        except Rejected as refusal:
            if refusal.status == _CONFLICT:  # The client's own retry has met its first attempt.
                raise Unavailable(str(refusal)) from None
            raise

    def find(self, tag: str, since: float) -> list[str]:
        with _requests():
            jobs = self._workspace.list_jobs(name_match=tag)
            return [job.id for job in jobs if job.details.name == tag]

    def poll(self, job_id: str, work: Work) -> Report | None:
        with _requests():
            job = self._workspace.get_job(job_id)
            status = _ENDINGS.get(job.details.status)
            if status is None:
                return None
            if status == "completed":
                return Report(status, [self._counts(job, work)])
        fault = job.details.error_data
        return Report(status, reason=f"{fault.code}: {fault.message}" if fault else "")

    def _counts(self, job: Any, work: Work) -> Counts:
        from azure.quantum.qiskit.job import AzureQuantumJob

        counts = AzureQuantumJob(self._backend, job).result().get_counts(0)
        return {str(key): int(count) for key, count in counts.items()}

    def cancel(self, job_id: str) -> None:
        with _requests():
            self._workspace.cancel_job(self._workspace.get_job(job_id))


class AzureIonQ(_WorkspaceJobs, ForteService):
    """IonQ on Azure, in IonQ's own format, whichever form of the backend was given.

    The provider's default form sends QIR, which IonQ compiles again, and it leaves debiasing on.
    """

    def __init__(
        self,
        backend: Any,
        *,
        shots_per_job: float = math.inf,
        debiasing: bool | None = None,
        **compiling: Any,
    ) -> None:
        options = {
            name: value for name, value in backend.options.items() if isinstance(value, Mapping)
        }
        if debiasing is None:
            debiasing = bool(options.get("error-mitigation", {}).get("debias"))
        self._simulator = "simulator" in backend.name
        model = options.get("noise", {}).get("model", "ideal") if self._simulator else backend.name
        if "forte" not in model:  # Only Forte has the native ZZ.
            compiling.setdefault("gateset", "qis")
        super().__init__(backend.name, ideal=model == "ideal", debiasing=debiasing, **compiling)
        self._attach(backend, shots_per_job)
        self._options = options
        self.vendor = "azure" if "forte" in self.name else ""  # The tariff is Forte's.

    def connect(self) -> None:
        self._have(self._backend.num_qubits, paid=not self._simulator)

    def find(self, tag: str, since: float) -> list[str]:
        try:
            with _requests():
                return [self._workspace.get_job(_id_of(tag)).id]
        except Rejected as refusal:
            if refusal.status == 404:
                return []
            raise

    def archive(self, work: Work) -> tuple[str, bytes]:
        from azure.quantum.qiskit.backends._qiskit_ionq import qiskit_circ_to_ionq_circ

        circuit = work.programs[0].circuit
        gates, _, _ = qiskit_circ_to_ionq_circ(circuit, gateset=self._gateset)
        content = {"gateset": self._gateset, "qubits": circuit.num_qubits, "circuit": gates}
        return ".json", json.dumps(content).encode()

    def _create(self, work: Work, tag: str) -> str:
        from azure.quantum import Job

        (program,) = work.programs
        parameters: dict[str, Any] = {**self._options, "shots": work.shots}
        if not self._simulator:
            parameters["error-mitigation"] = {"debias": self.debiases(work.shots)}
        elif "noise" in parameters:  # One seed for all jobs would give them the same errors.
            parameters["noise"] = {**parameters["noise"], "seed": 1 + work.seeds[0] % (2**31 - 1)}
        job_id = _id_of(tag)
        with _requests():
            Job.from_input_data(
                self._workspace,
                name=tag,
                job_id=job_id,
                container_name=f"job-{uuid.uuid4()}",  # An upload cannot replace an earlier one.
                target=self.name,
                provider_id="ionq",
                session_id=self._backend.get_latest_session_id(),
                input_data=self.archive(work)[1],
                input_data_format="ionq.circuit.v1",
                output_data_format=_IONQ_RESULTS,
                input_params=parameters,
                metadata={"qnhe_reads": json.dumps(program.read_qubits)},
            )
        return job_id

    def _counts(self, job: Any, work: Work) -> Counts:
        written = (job.details.metadata or {}).get("qnhe_reads")
        if work.programs[0] is None and written is None:  # The provider sent it, in format 1.
            return super()._counts(job, work)
        program = work.programs[0] or program_reading(json.loads(str(written)))
        frequencies = job.get_results()["histogram"]
        return counts_of(frequencies, program, work.shots, work.seeds[0], exact=self._ideal)


class AzureDevice(_WorkspaceJobs, TargetService):
    """Any other of Azure's targets, compiled for the backend's gates and sent by its ``run``."""

    def __init__(self, backend: Any, *, shots_per_job: float = math.inf, **compiling: Any) -> None:
        super().__init__(backend.name, compiling)
        self._attach(backend, shots_per_job)

    def connect(self) -> None:
        self.aim_at(self._backend.target)

    def _create(self, work: Work, tag: str) -> str:
        with _requests():
            job = self._backend.run(work.programs[0], shots=work.shots, job_name=tag)
        if not job.job_id():
            raise Unavailable("Azure's reply to a job holds no id.")
        return str(job.job_id())


def _id_of(tag: str) -> str:
    """A job's id follows from its tag, so that Azure cannot hold it twice."""
    return str(uuid.uuid5(uuid.NAMESPACE_OID, tag))


@contextlib.contextmanager
def _requests() -> Iterator[None]:
    """Sort the failures of Azure's client into refusals and those that may pass."""
    from azure.core import exceptions

    try:
        yield
    except QnheError:
        raise
    except exceptions.HttpResponseError as error:
        unsigned = isinstance(error, exceptions.ClientAuthenticationError)
        status = error.status_code or (401 if unsigned else 0)
        if status < 400:
            raise Unavailable(f"No usable reply from Azure ({type(error).__name__}).") from None
        raise service.failure("Azure", status, error.message) from None
    except Exception as error:
        # Its text may hold the address of a blob, which is a key to that blob.
        reason = str(error).partition("?")[0]
        raise Unavailable(
            f"No usable reply from Azure ({type(error).__name__}: {reason})."
        ) from None
