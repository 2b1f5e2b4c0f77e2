"""A stand-in for an Azure Quantum workspace and its storage, with IonQ's and one QIR target."""

import json
import os

from tests.standins.ionq import result_of
from tests.standins.server import TOKEN, StandIn

FORTE = "ionq.qpu.forte-1"
SIMULATOR = "ionq.simulator"
QIR = "quantinuum.sim.h2-1e"
_STATUSES = {"queued": "Waiting", "completed": "Succeeded"}
_KEY = "sv=2026-01-01&se=2999-01-01T00%3A00%3A00Z&sig=stand-in-signature"
_STAMPS = {"ETag": '"0"', "Last-Modified": "Thu, 01 Jan 2026 00:00:00 GMT"}


class AzureStandIn(StandIn):
    """``refusal(number)`` may give the status, the code and the message that refuse a job."""

    def __init__(self):
        super().__init__()
        self.environment = {"AZURE_STAND_IN": self.address}
        self.blobs = {}
        self.refusal = lambda number: None

    def route(self, request):
        if request.path.startswith("/store/"):
            return self._store(request)
        path = request.path.partition("/workspaces/lab/")[2].split("/")
        if path == ["providerStatus"]:
            return 200, {
                "value": [_provider("ionq", FORTE, SIMULATOR), _provider("quantinuum", QIR)]
            }
        if path == ["storage", "sasUri"]:
            container = json.loads(request.body)["containerName"]
            return 200, {"sasUri": f"{self.address}/store/{container}?{_KEY}"}
        if path == ["jobs"]:
            jobs = [job for job in self.listed() if job["body"]["name"] in request.query["filter"]]
            return 200, {"value": [self._describe(job) for job in jobs]}
        if request.submits:
            return self._create(path[1], json.loads(request.body))
        job = self.jobs.get(path[1].removesuffix(":cancel"))
        if job is None:
            return _error(404, "JobNotFound", "No such job")
        if request.method == "POST":
            job["cancelled"] = self.status_of(job) in ("queued", "cancelled")
        job["looks"] += 1
        return 200, self._describe(job)

    def _create(self, job_id, body):
        if job_id in self.jobs:
            return _error(409, "Conflict", "A job has this id")
        if body["inputParams"]["shots"] > 10_000:
            return _error(400, "InvalidJobDefinition", "Too many shots")
        if self.refusal(len(self.jobs)):
            return _error(*self.refusal(len(self.jobs)))
        body["input"] = self.blobs[body["inputDataUri"].removeprefix(self.address)].decode()
        self.accept(body, repr([body["inputParams"]["shots"], body["input"]]), job_id)
        return 201, self._describe(self.jobs[job_id])

    def _describe(self, job):
        status = self.status_of(job)
        fault = {"code": "QuotaExhausted", "message": "The budget is spent"}
        return {
            **{key: value for key, value in job["body"].items() if key != "input"},
            **({"errorData": fault} if status == "failed" else {}),
            "id": job["id"],
            "status": _STATUSES.get(status, status.capitalize()),
            "outputDataUri": f"{self.address}/store/results/{job['id']}?{_KEY}",
        }

    def _store(self, request):
        if request.method == "PUT":
            if request.path in self.blobs:
                return 409, "", {"x-ms-error-code": "BlobAlreadyExists"}
            self.blobs[request.path] = request.body
            return 201, "", _STAMPS
        text = json.dumps(_output(self.jobs[request.path.rpartition("/")[2]]["body"]))
        whole = f"bytes 0-{len(text) - 1}/{len(text)}"
        return 206, text, {"Content-Range": whole, "x-ms-blob-type": "BlockBlob", **_STAMPS}


def open_backend(target=FORTE, **filters):
    """The provider's own backend, in a made-up workspace at the address of the environment."""
    from azure.core.credentials import AzureKeyCredential
    from azure.quantum import Workspace
    from azure.quantum.qiskit import AzureQuantumProvider

    workspace = Workspace(
        subscription_id="00000000-0000-0000-0000-000000000000",
        resource_group="group",
        name="lab",
        location="eastus",
        credential=AzureKeyCredential(TOKEN),
        **{
            Workspace._QUANTUM_ENDPOINT_PARAM: os.environ["AZURE_STAND_IN"],
            Workspace._FROM_CONNECTION_STRING_PARAM: True,
        },
    )
    return AzureQuantumProvider(workspace).get_backend(target, **filters)


def _error(status, code, message):
    return status, {"error": {"code": code, "message": message}}


def _provider(name, *targets):
    return {
        "id": name,
        "targets": [{"id": id, "currentAvailability": "Available"} for id in targets],
    }


def _output(body):
    """IonQ's circuits are simulated. Of QIR only the width is read, and its last bit is set."""
    shots = body["inputParams"]["shots"]
    if body["inputDataFormat"] == "qir.v1":
        bits = [0] * (body["input"].count("call void @__quantum__rt__result_record_output") - 1) + [
            1
        ]
        histogram = [{"Outcome": bits, "Display": str(bits), "Count": shots}]
        results = [{"Histogram": histogram, "Shots": [bits] * shots}]
        return {"DataFormat": "microsoft.quantum-results.v2", "Results": results}
    usual = {"model": "ideal" if body["target"] == SIMULATOR else "forte-1"}
    noise = body["inputParams"].get("noise", usual)
    job = {"body": {"input": json.loads(body["input"]), "shots": shots, "noise": noise}}
    return {"histogram": result_of(job, 0)}
