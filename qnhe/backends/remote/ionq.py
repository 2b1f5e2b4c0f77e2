"""IonQ's Forte devices and cloud simulator, through qiskit-ionq and API v0.4.

qiskit-ionq supplies the credentials, the headers and the body of a job. Its provider and its jobs
are not used: they ask IonQ's public address whatever URL they are given, send a job up to five
times, poll past any timeout, and pair results with circuits by the order of JSON keys.
"""

from __future__ import annotations

import contextlib
import json
import math
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from types import SimpleNamespace
from typing import Any

from qnhe.backends.protocol import Counts
from qnhe.backends.remote import service
from qnhe.backends.remote.ionq_circuits import ForteService, counts_of, programs_in
from qnhe.backends.remote.service import JobLimits, Rejected, Report, Unavailable, Work
from qnhe.compilation import forte
from qnhe.compilation.packing import Size
from qnhe.errors import InputError, RunError

DEVICES = ("forte-1", "forte-enterprise-1", "simulator")
TOKEN_VARIABLES = ("QISKIT_IONQ_API_TOKEN", "IONQ_API_KEY", "IONQ_API_TOKEN")

_URL_VARIABLES = ("QISKIT_IONQ_API_URL", "IONQ_API_URL")
_FORTE = re.compile(r"forte(-enterprise)?-\d+")
_ENDINGS = {"completed": "completed", "failed": "failed", "canceled": "cancelled"}
_SIMULATOR_QUBITS = 29
_MOST_SHOTS = 1_000_000
_MOST_CIRCUITS = 5000
_MOST_GATES = 150_000
_AGGREGATE = "ionq.result.probabilities-aggregate.json.v1"
_BY_NUMBER = "ionq.result.probabilities.json.v1"
_BY_REGISTER = "ionq.result.probabilities.json.v2"
_CLOCK_SKEW = 86_400
_CIRCUIT = "circuit-"
_NAMING_TRIES = 5


class IonQ(ForteService):
    """One IonQ device. The arguments are the settings of the same names, or a ready ``client``."""

    vendor = "ionq"

    def __init__(
        self,
        device: str,
        *,
        url: str | None = None,
        debiasing: bool = False,
        noise_model: str = "ideal",
        circuits_per_job: int = 500,
        shots_per_job: int = 10_000,
        client: Any = None,
        **compiling: Any,
    ) -> None:
        self._device = device
        self._url = url
        self._client = client
        self._simulator = device == "simulator"
        ideal = self._simulator and noise_model == "ideal"
        super().__init__(f"ionq:{device}", ideal=ideal, debiasing=debiasing, **compiling)
        if not (self._simulator or _FORTE.fullmatch(device)):
            raise self._unknown()
        if debiasing if self._simulator else noise_model != "ideal":
            setting = "debiasing" if self._simulator else "noise_model"
            raise InputError(f"The setting {setting} does not apply to {self.name}.")
        if noise_model != "ideal" and not _FORTE.fullmatch(noise_model):
            raise InputError(f"noise_model must be ideal or a Forte device, not {noise_model!r}.")
        self._backend = device if self._simulator else f"qpu.{device}"
        self._noise_model = noise_model
        self._records: dict[str, dict[str, Any]] = {}
        self._unnamed: Counter[str] = Counter()
        shots = math.inf if self._ideal else min(shots_per_job, _MOST_SHOTS)
        self.limits = JobLimits(shots, min(circuits_per_job, _MOST_CIRCUITS), gates=_MOST_GATES)

    def connect(self) -> None:
        self._client = self._client or _client(self._url, self.name)
        try:
            device = self._request("GET", f"backends/{self._backend}")
        except Rejected as error:
            raise (self._unknown() if error.status in (400, 404) else error) from None
        if not isinstance(device.get("qubits"), int):
            raise RunError(f"IonQ's reply about {self.name} names no qubits. Check name and URL.")
        self._have(device["qubits"], paid=not self._simulator)
        status = device.get("status") or "available"
        self.retired = status == "retired"
        warnings = []
        if status not in ("available", "running"):
            outcome = "no job is sent to it" if self.retired else "jobs may wait long"
            warnings.append(f"IonQ reports {self.name} as {status}, so {outcome}.")
        if device.get("degraded"):
            warnings.append(
                f"IonQ reports {self.name} as degraded: it may err more than its published rates."
            )
        self.warnings = tuple(warnings)

    def assume_published(self) -> bool:
        self._have(
            _SIMULATOR_QUBITS if self._simulator else forte.NUM_QUBITS, paid=not self._simulator
        )
        return self._device in DEVICES

    def _unknown(self) -> InputError:
        known = ", ".join(f"ionq:{device}" for device in DEVICES)
        return InputError(f"Unknown IonQ device {self._device!r}. Choose from: {known}.")

    def price(self, sent: Mapping[tuple[Size, int], float]) -> tuple[float, str] | None:
        if self._simulator:
            return None
        total = running = queued = 0.0
        unit = ""
        for (size, shots), copies in sent.items():
            kind = (size.one_qubit, size.two_qubit, size.qubits, shots)
            query: dict[str, Any] = {"type": "ionq.circuit.v1", "backend": self._backend}
            query |= zip(("1q_gates", "2q_gates", "qubits", "shots"), kind, strict=True)
            query["error_mitigation"] = str(self.debiases(shots)).lower()
            reply = self._request("GET", "jobs/estimate", params=query)
            # IonQ's schema has the first name of each pair, and qiskit-ionq reads the second.
            cost = reply.get("estimated_total_cost", reply.get("estimated_cost"))
            unit = reply.get("estimated_unit") or reply.get("cost_unit") or ""
            if not isinstance(cost, int | float):
                return None
            total += copies * cost
            running += copies * (reply.get("estimated_execution_time") or 0) / 1000
            queued = max(queued, (reply.get("current_predicted_queue_time") or 0) / 1000)
        if running:
            self.outlook = (
                f"IonQ predicts up to {timedelta(seconds=round(running))} on the device, and "
                f"{timedelta(seconds=round(queued))} in the queue for each round."
            )
        return total, str(unit).upper()

    def archive(self, work: Work) -> tuple[str, bytes]:
        return ".json", json.dumps(self._body(work, "qnhe")["input"]).encode()

    def submit(self, work: Work, tag: str) -> str:
        reply = self._request("POST", "jobs", json=self._body(work, tag))
        if not isinstance(reply.get("id"), str):
            raise Unavailable("IonQ's reply to a job holds no id.")
        return str(reply["id"])

    def _body(self, work: Work, tag: str) -> dict[str, Any]:
        from qiskit_ionq.helpers import qiskit_to_ionq

        circuits = [each.circuit.copy(f"{_CIRCUIT}{k}") for k, each in enumerate(work.programs)]
        options = SimpleNamespace(
            noise_model=self._noise_model,
            sampler_seed=1 + work.seeds[0] % (2**31 - 1),
            get=lambda name: None,
        )
        backend = SimpleNamespace(
            name=self._backend, gateset=lambda: self._gateset, options=options
        )
        arguments = {"shots": min(work.shots, _MOST_SHOTS), "name": tag}
        sent = circuits if len(circuits) > 1 else circuits[0]
        body = dict(json.loads(qiskit_to_ionq(sent, backend, arguments, {}, {"qnhe_tag": tag})))
        if not self._simulator:
            mitigation = {"error_mitigation": {"debiasing": self.debiases(work.shots)}}
            body["settings"] = body.get("settings", {}) | mitigation
        return body

    def find(self, tag: str, since: float) -> list[str]:
        tagged = [
            job
            for job in map(self._labelled, self._list({}, since - _CLOCK_SKEW))
            if tag in (job.get("name"), (job.get("metadata") or {}).get("qnhe_tag"))
        ]
        # Children inherit the tag, and would be cancelled as twins of their own parent.
        children = {child for job in tagged for child in job.get("child_job_ids") or ()}
        return [
            job["id"]
            for job in tagged
            if not (job.get("parent_job_id") or job["id"] in children)
            and not (job.get("name") or "").startswith(_CIRCUIT)
        ]

    def _labelled(self, listed: dict[str, Any]) -> dict[str, Any]:
        """A job with its name or metadata, which are fetched if the list leaves both out."""
        labels = {"name", "metadata"}
        job = listed if labels & listed.keys() else listed | self._record(listed["id"])
        if not labels & job.keys():
            raise Rejected("IonQ shows its jobs without names or metadata.")
        return job

    def _record(self, job_id: str) -> dict[str, Any]:
        """A job's record as it was first fetched, for the fields that never change."""
        if job_id not in self._records:
            self._records[job_id] = self._request("GET", f"jobs/{job_id}") | {"id": job_id}
        return self._records[job_id]

    def _list(self, query: Mapping[str, str], since: float = 0.0) -> list[dict[str, Any]]:
        """The jobs of every page, down to those older than ``since`` if the newest come first."""
        jobs: list[dict[str, Any]] = []
        cursor = None
        while True:
            page = self._request("GET", "jobs", params={**query, "limit": 100, "next": cursor})
            if not isinstance(page.get("jobs"), list):
                raise Unavailable("IonQ's list of jobs is malformed.")
            jobs += page["jobs"]
            cursor = page.get("next")
            if not (cursor and page["jobs"]) or _time(jobs[-1]) < min(since, _time(jobs[0])):
                return jobs

    def poll(self, job_id: str, work: Work) -> Report | None:
        job: dict[str, Any] = self._request("GET", f"jobs/{job_id}") | {"id": job_id}
        status = _ENDINGS.get(job.get("status", ""))
        if status is None:
            return None
        try:
            if work.programs[0] is None:
                work = work._replace(programs=programs_in(job["metadata"]["qiskit_header"]))
            if status == "completed":
                return Report(status, self._results(job, work))
            fault = job.get("failure") or {}
            parts = (fault.get(key) for key in ("code", "message", "error"))
            reason = self._without_token(": ".join(filter(None, parts)))
            return Report(status, self._salvage(job, work), reason)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise Unavailable(f"IonQ's results for job {job_id} are malformed: {error}.") from None

    def _results(self, job: Mapping[str, Any], work: Work) -> list[Counts | None]:
        if len(work.programs) == 1:
            return [self._counts(self._probabilities(job), work, 0)]
        try:
            together = self._aggregate(job)
        except Rejected:
            together = {}
        return [
            self._counts(together.get(child["id"]) or self._probabilities(child), work, k)
            for k, child in enumerate(self._children(job, len(work.programs)))
        ]

    def _aggregate(self, job: Mapping[str, Any]) -> dict[str, Any]:
        """The probabilities of all of a job's children by id, which spares a request for each."""
        return self._artifact(job, _AGGREGATE) or self._linked(job, "/aggregated")

    def _probabilities(self, job: Mapping[str, Any]) -> dict[str, Any]:
        """One circuit's probabilities, by the number whose bit k is qubit k."""
        if not job.get("results"):  # A list of jobs leaves them out.
            with contextlib.suppress(Rejected):
                job = self._request("GET", f"jobs/{job['id']}") | {"id": job["id"]}
        numbered = self._artifact(job, _BY_NUMBER)
        registers = None if numbered else self._artifact(job, _BY_REGISTER)
        if registers:  # These keys begin with qubit 0.
            everything = registers["probabilities"]["registers"]["output_all"]
            return {str(int(key[::-1], 2)): chance for key, chance in everything.items()}
        return numbered or self._linked(job)

    def _artifact(self, job: Mapping[str, Any], form: str) -> dict[str, Any] | None:
        descriptor = (job.get("results") or {}).get(form)
        return descriptor and self._request("GET", f"jobs/{job['id']}/artifacts/{descriptor['id']}")

    def _linked(self, job: Mapping[str, Any], suffix: str = "") -> dict[str, Any]:
        """The results of a job that is older than artifacts."""
        link = ((job.get("results") or {}).get("probabilities") or {}).get("url") or ""
        usual = f"{job['id']}/results/probabilities{suffix}"
        return self._request("GET", f"jobs/{link.partition('jobs/')[2] or usual}")

    def _salvage(self, job: Mapping[str, Any], work: Work) -> list[Counts | None]:
        """The counts of the circuits that finished before their job failed or was cancelled."""
        if len(job.get("child_job_ids") or ()) != len(work.programs):
            return []
        counts: list[Counts | None] = [None] * len(work.programs)
        for k, child in enumerate(self._children(job, len(work.programs))):
            with contextlib.suppress(Rejected):
                if (child.get("status") or self._record(child["id"]).get("status")) == "completed":
                    counts[k] = self._counts(self._probabilities(child), work, k)
        return counts

    def _children(self, job: Mapping[str, Any], count: int) -> list[dict[str, Any]]:
        """A job's children in the order of its circuits: by name, or else as it lists them."""
        listed: dict[str, dict[str, Any]] = {}
        with contextlib.suppress(Rejected, Unavailable):
            listed = {child["id"]: child for child in self._list({"parent_job_id": job["id"]})}
        children = [listed.get(child, {"id": child}) for child in job["child_job_ids"]]
        names = [f"{_CIRCUIT}{k}" for k in range(count)]
        named: dict[str, dict[str, Any]] = {}
        for child in children:
            try:
                name = child["name"] if "name" in child else self._record(child["id"]).get("name")
            except Rejected:
                return children
            except Unavailable:
                self._unnamed[job["id"]] += 1
                if named or self._unnamed[job["id"]] < _NAMING_TRIES:
                    raise
                return children
            if name not in names:
                return children
            named[name] = child
        return [named[name] for name in names]

    def _counts(self, probabilities: Mapping[str, float], work: Work, k: int) -> Counts:
        program = work.programs[k]
        return counts_of(probabilities, program, work.shots, work.seeds[k], exact=self._ideal)

    def cancel(self, job_id: str) -> None:
        self._request("PUT", f"jobs/{job_id}/status/cancel")

    def _request(self, method: str, path: str, **content: Any) -> dict[str, Any]:
        import requests

        url = self._client.make_path(path)
        headers = self._client.api_headers
        try:
            response = requests.request(
                method, url, headers=headers, timeout=service.REQUEST_SECONDS, **content
            )
            reply = response.json() if response.ok else None
        except requests.RequestException as error:
            raise Unavailable(f"No usable reply from IonQ ({type(error).__name__}).") from None
        if isinstance(reply, dict):
            return reply
        if isinstance(reply, list) and path == "jobs":
            return {"jobs": reply}
        if response.ok:
            raise Unavailable("IonQ's reply is not a JSON object.")
        detail = self._without_token(response.text)
        with contextlib.suppress(ValueError, KeyError, TypeError):
            detail = str(json.loads(detail)["message"])
        pause = response.headers.get("Retry-After")
        problem = service.failure("IonQ", response.status_code, detail, pause)
        # IonQ answers 409 when it is asked for results that are not ready.
        raise (
            Unavailable(str(problem)) if (method, response.status_code) == ("GET", 409) else problem
        )

    def _without_token(self, text: str) -> str:
        return text.replace(self._client.api_headers["Authorization"].partition(" ")[2], "[token]")


def _client(url: str | None, name: str) -> Any:
    """A client with the usual credentials, of which the environment outranks a ``.env`` file."""
    try:
        from qiskit_ionq.helpers import resolve_credentials
        from qiskit_ionq.ionq_client import IonQClient
    except ImportError:
        raise service.missing_extra("qiskit-ionq", "ionq") from None

    def first(variables: Sequence[str]) -> str | None:
        return next(filter(None, map(os.environ.get, variables)), None)

    found = resolve_credentials(first(TOKEN_VARIABLES), url or first(_URL_VARIABLES))
    token = (found["token"] or "").strip()
    if not token:
        raise InputError(
            f"{name} needs an IonQ API token, and none was found. Set IONQ_API_KEY, or try "
            "--dry-run or --backend aer:forte, which need none."
        )
    return IonQClient(token, found["url"])


def _time(job: Mapping[str, Any]) -> float:
    try:
        return datetime.fromisoformat(job["submitted_at"]).timestamp()
    except (KeyError, TypeError, ValueError):
        return math.inf
