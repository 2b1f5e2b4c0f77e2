"""A stand-in for Amazon Braket and its bucket, which simulates the OpenQASM that it receives."""

import json
import re
from urllib.parse import unquote

import numpy as np

from tests.standins.server import StandIn, seed_of

FORTE = "arn:aws:braket:us-east-1::device/qpu/ionq/Forte-1"
GARNET = "arn:aws:braket:us-east-1::device/qpu/iqm/Garnet"
SIMULATOR = "arn:aws:braket:::device/quantum-simulator/amazon/sv1"
SHOTS = {FORTE: (100, 5000), GARNET: (1, 20_000), SIMULATOR: (0, 100_000)}
MOST_GATES = 2000
_TASK = "arn:aws:braket:us-east-1:000000000000:quantum-task/"
_GATE = re.compile(r"(\w+)(?:\((.*)\))? ((?:\$\d+|q\[\d+\])(?:, \S+)*);")
_ORDINARY = ["x", "y", "z", "h", "s", "si", "t", "ti", "v", "vi", "rx", "ry", "rz", "cnot", "zz"]


class BraketStandIn(StandIn):
    """It makes one task for each client token, unless ``idempotent`` is turned off.

    ``refusal(number)`` may give the status, the kind and the message with which a task is refused.
    """

    def __init__(self):
        super().__init__()
        self.environment = {
            "AWS_ENDPOINT_URL": self.address,
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_MAX_ATTEMPTS": "1",
        }
        self.status = "ONLINE"
        self.idempotent = True
        self.refusal = lambda number: None

    def route(self, request):
        kind, _, rest = request.path.strip("/").partition("/")
        name = unquote(rest.removesuffix("/cancel"))
        if kind == "device":
            return 200, _device(name) | {"deviceStatus": self.status}
        if kind == "quantum-tasks":
            return 200, {"quantumTasks": [self._describe(task) for task in self.listed()]}
        if request.submits:
            return self._create(json.loads(request.body))
        task = self.jobs.get(_TASK + name.split("/")[0] if kind == "bucket" else name)
        if task is None:
            return _error(404, "ResourceNotFoundException", "No such task")
        if kind == "bucket":
            return 200, _result(task)
        if request.method == "PUT":
            task["cancelled"] = self.status_of(task) in ("queued", "cancelled")
            if not task["cancelled"]:
                return _error(409, "ConflictException", "The task has ended")
            return 200, {"quantumTaskArn": name, "cancellationStatus": "CANCELLED"}
        task["looks"] += 1
        return 200, self._describe(task)

    def _create(self, body):
        for task in self.jobs.values():
            if self.idempotent and task["body"]["clientToken"] == body["clientToken"]:
                return 201, {"quantumTaskArn": task["id"]}
        source = json.loads(body["action"])["source"]
        least, most = SHOTS[body["deviceArn"]]
        if not least <= body["shots"] <= most:
            return _error(400, "ValidationException", f"Shots must be in [{least}, {most}]")
        if len(gates_in(source)) > MOST_GATES:
            return _error(400, "ValidationException", "Too many gates")
        if self.refusal(len(self.jobs)):
            return _error(*self.refusal(len(self.jobs)))
        arn = self.accept(body, repr([body["shots"], source]), f"{_TASK}task-{len(self.jobs)}")
        return 201, {"quantumTaskArn": arn}

    def _describe(self, task):
        body = task["body"]
        status = self.status_of(task).upper()
        return {
            **{key: body[key] for key in ("deviceArn", "shots", "outputS3Bucket")},
            **({"failureReason": "The budget is spent"} if status == "FAILED" else {}),
            "quantumTaskArn": task["id"],
            "status": status,
            "outputS3Directory": task["id"].removeprefix(_TASK),
            "createdAt": "2026-01-01T00:00:00Z",
            "tags": body.get("tags", {}),
        }


def open_backend(arn=FORTE):
    """The provider's own backend, with made-up credentials and the address of the environment."""
    import boto3
    from braket.aws import AwsDevice, AwsSession
    from qiskit_braket_provider import BraketAwsBackend

    session = boto3.Session("stand-in-key", "stand-in-secret", region_name="us-east-1")
    return BraketAwsBackend(device=AwsDevice(arn, AwsSession(session, default_bucket="bucket")))


def gates_in(source):
    """The name, angles and qubits of each gate."""
    found = [_GATE.fullmatch(line) for line in source.splitlines()]
    return [
        (gate[1], json.loads(f"[{gate[2] or ''}]"), list(map(int, re.findall(r"\d+", gate[3]))))
        for gate in found
        if gate and gate[1] != "barrier"
    ]


def _error(status, kind, message):
    return status, {"message": message}, {"x-amzn-ErrorType": kind}


def _header(name):
    return {"braketSchemaHeader": {"name": f"braket.{name}", "version": "1"}}


def _device(arn):
    ring = {str(k): [str(k % 5 + 1), str((k - 2) % 5 + 1)] for k in range(1, 6)}
    schema, paradigm = {
        FORTE: ("ionq.ionq", _qpu(36, ["GPI", "GPI2", "ZZ"], {})),
        GARNET: ("iqm.iqm", _qpu(5, ["cz", "prx"], ring)),
        SIMULATOR: ("simulators.gate_model_simulator", {"qubitCount": 34}),
    }[arn]
    action = {"actionType": "braket.ir.openqasm.program", "version": ["1"]}
    action |= {"supportedOperations": _ORDINARY, "supportedPragmas": ["verbatim"]}
    capabilities = {
        **_header(f"device_schema.{schema}_device_capabilities"),
        "service": {"executionWindows": [], "shotsRange": SHOTS[arn]},
        "action": {"braket.ir.openqasm.program": action},
        "paradigm": paradigm,
        "deviceParameters": {},
    }
    return {
        "deviceArn": arn,
        "deviceName": arn.rpartition("/")[2].replace("-", " "),
        "providerName": arn.split("/")[-2],
        "deviceType": "SIMULATOR" if arn == SIMULATOR else "QPU",
        "deviceCapabilities": json.dumps(capabilities),
    }


def _qpu(width, gates, graph):
    connectivity = {"fullyConnected": not graph, "connectivityGraph": graph}
    return {"qubitCount": width, "nativeGateSet": gates, "connectivity": connectivity}


def _groups(gates, read):
    """The sets of qubits that gates join, so that a packed circuit is simulated in parts."""
    groups = []
    for qubits in [*(gate[2] for gate in gates), *([qubit] for qubit in read)]:
        joined = set(qubits).union(*(group for group in groups if group & set(qubits)))
        groups = [*(group for group in groups if not group & joined), joined]
    return sorted(map(sorted, groups))


def _probabilities(gates, group):
    """With the first qubit as the highest bit. The matrices are Braket's own."""
    from braket.circuits import Gate

    kinds = {name.lower(): kind for name, kind in vars(Gate).items()}
    state = np.eye(1 << len(group), 1, dtype=complex).reshape([2] * len(group))
    for name, angles, qubits in gates:
        axes = [group.index(qubit) for qubit in qubits]
        front = np.moveaxis(state, axes, range(len(axes)))
        turned = kinds[name](*angles).to_matrix() @ front.reshape(1 << len(axes), -1)
        state = np.moveaxis(turned.reshape(state.shape), range(len(axes)), axes)
    return np.abs(state.ravel()) ** 2


def _result(task):
    """Forte gives rounded frequencies, and the others shots."""
    body = task["body"]
    action = json.loads(body["action"])
    gates = gates_in(action["source"])
    read = [int(each) for each in re.findall(r"measure \D+(\d+)", action["source"])]
    generator = np.random.default_rng(seed_of(task["content"]))
    bits = {}
    for group in _groups(gates, read):
        own = [gate for gate in gates if gate[2][0] in group]
        weights = _probabilities(own, group)
        if body["deviceArn"] == FORTE:
            intact = 0.996 ** sum(name == "zz" for name, _, _ in own)
            weights = intact * weights + (1 - intact) / len(weights)
        drawn = generator.choice(len(weights), body["shots"], p=weights / weights.sum())
        bits |= {qubit: drawn >> place & 1 for place, qubit in enumerate(reversed(group))}
    shots = np.column_stack([bits[qubit] for qubit in read])
    outcomes = {"measurements": shots.tolist()}
    if body["deviceArn"] == FORTE:
        rows, counts = np.unique(shots, axis=0, return_counts=True)
        keys = ["".join(map(str, row)) for row in rows]
        frequencies = (counts / body["shots"]).astype(np.float32).tolist()
        outcomes = {"measurementProbabilities": dict(zip(keys, frequencies, strict=True))}
    return {
        **_header("task_result.gate_model_task_result"),
        **outcomes,
        "measuredQubits": read,
        "taskMetadata": {"id": task["id"], "shots": body["shots"], "deviceId": body["deviceArn"]},
        "additionalMetadata": {"action": action},
    }
