"""A stand-in for IBM's Runtime API, which simulates the circuits that it receives."""

import base64
import functools
import json
import time
from pathlib import Path

import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from qiskit.quantum_info import DensityMatrix
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS
from qiskit_ibm_runtime.utils import validate_isa_circuits

from tests.standins.server import TOKEN, StandIn, seed_of

INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/x:y::"
DEVICES = {
    "ibm_manila": fake_provider.FakeManilaV2,
    "ibm_fractional": fake_provider.FakeFractionalBackend,
}
READOUT_ERROR = 0.01


class IBMStandIn(StandIn):
    def __init__(self):
        super().__init__()
        self.sessions = {}
        self.environment = {
            "IAM_URL": self.address,
            "QISKIT_FUNCTIONS_EXPERIMENTAL": "1",  # The client then skips instance discovery.
            "QISKIT_IBM_URL": f"{self.address}/api/v1",
            "QISKIT_IBM_TOKEN": TOKEN,
            "QISKIT_IBM_INSTANCE": INSTANCE,
        }

    def route(self, request):
        path = request.path.removeprefix("/api/v1").strip("/").split("/")
        if path == ["identity", "token"]:
            return 200, _access()
        if path == ["backends"]:
            return 200, {"devices": [{"name": name} for name in DEVICES]}
        if path[0] == "backends":
            return 200, _about(*path[1:])
        if path[0] == "instances":
            return 200, {}
        if path == ["sessions"]:
            name = f"session-{len(self.sessions)}"
            self.sessions[name] = json.loads(request.body) | {"id": name, "accepting_jobs": True}
            return 200, self.sessions[name]
        if path[0] == "sessions":
            self.sessions[path[1]] |= json.loads(request.body or "{}")
            return 200, self.sessions[path[1]]
        if request.submits:
            body = json.loads(request.body)
            program = program_of(body)
            rows = [_text(circuit) for item in program.items for circuit in _bound(item)]
            return 200, {"id": self.accept(body, repr([program.shots, rows])), "backend": None}
        if path == ["jobs"]:
            jobs = [job for job in self.listed() if request.query["tags"] in job["body"]["tags"]]
            return 200, {"jobs": [self._describe(job) for job in jobs], "count": len(jobs)}
        if (job := self.jobs.get(path[1])) is None:
            return 404, {"errors": [{"message": "No such job"}]}
        if path[2:] == ["cancel"]:
            job["cancelled"] = self.status_of(job) in ("queued", "cancelled")
            return 200 if job["cancelled"] else 409, {}
        if path[2:] == ["results"]:
            return 200, _results(job["body"]) if self.status_of(job) == "completed" else ""
        job["looks"] += 1
        return 200, self._describe(job)

    def _describe(self, job):
        status = self.status_of(job).capitalize()
        reason = {"reason": "The budget is spent"} if status == "Failed" else {}
        return {
            **{key: job["body"][key] for key in ("backend", "tags")},
            **{"id": job["id"], "program": {"id": "executor"}, "status": status},
            "state": {"status": status, **reason},
        }


def program_of(body):
    converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[body["params"]["schema_version"]]
    return converter.decoder(converter.model.model_validate(body["params"]))[0]


def _access():
    now = int(time.time())
    parts = ({"alg": "HS256"}, {"iat": now, "exp": now + 3600}, "unsigned")
    encoded = (base64.urlsafe_b64encode(json.dumps(p).encode()).decode().strip("=") for p in parts)
    times = {"expires_in": 3600, "expiration": now + 3600}
    return {"access_token": ".".join(encoded), "refresh_token": "none", **times}


@functools.cache
def _fake(name):
    return DEVICES[name]()


def _about(name, topic):
    if topic == "status":
        return {"state": True, "status": "active", "length_queue": 0, "backend_version": "1"}
    fake = _fake(name)
    file = fake.conf_filename if topic == "configuration" else fake.props_filename
    return json.loads(Path(fake.dirname, file).read_text()) | {"backend_name": name}


def _twirls(item):
    """The angles of each random circuit of a twirled item, and the bits that it flips."""
    item.samplex.finalize()
    shape = item.shape
    drawn = []
    for place in np.ndindex(shape):
        arguments = item.samplex_arguments
        row = arguments[place[len(shape) - arguments.ndim :]] if arguments.ndim else arguments
        sample = item.samplex.sample(row, num_randomizations=1, rng=seed_of(place))
        drawn.append((sample["parameter_values"][0], sample["measurement_flips.c"][0]))
    return drawn


def _bound(item):
    if hasattr(item, "samplex"):
        return [item.circuit.assign_parameters(angles) for angles, _ in _twirls(item)]
    if not item.circuit.num_parameters:
        return [item.circuit]
    return [item.circuit.assign_parameters(row) for row in item.circuit_arguments]


def _text(circuit):
    return repr(
        [(s.name, s.params, [circuit.find_bit(q).index for q in s.qubits]) for s in circuit]
    )


def _results(body):
    program, sent = program_of(body), body["params"]["quantum_program"]
    data = []
    for place, item in enumerate(program.items):
        validate_isa_circuits([item.circuit], _fake(body["backend"]).target)
        rows = [_shots(each, program.shots, (place, k)) for k, each in enumerate(_bound(item))]
        bits = np.array(rows) if item.circuit.num_parameters else rows[0]
        arrays = {item.circuit.cregs[0].name: bits}
        if hasattr(item, "samplex"):
            arrays["measurement_flips.c"] = np.array([flips for _, flips in _twirls(item)])
            arrays = {k: v.reshape(*item.shape, *v.shape[1:]) for k, v in arrays.items()}
        tensors = {
            name: CompressedTensorModel.from_numpy(array).model_dump(mode="json")
            for name, array in arrays.items()
        }
        data.append({"results": tensors, "metadata": {}})
    echoed = {key: sent[key] for key in ("passthrough_data", "semantic_role")}
    return {"schema_version": "v2.0", "data": data, "metadata": {"chunk_timing": []}, **echoed}


_DISTRIBUTIONS = {}


def _shots(circuit, shots, place):
    text = _text(circuit)
    reads = circuit.get_instructions("measure")
    if text not in _DISTRIBUTIONS:
        gates = circuit.copy_empty_like()
        gates.data = [step for step in circuit if step.name not in ("measure", "barrier")]
        state = DensityMatrix(gates)
        _DISTRIBUTIONS[text] = np.clip(state.probabilities(), 0, None)
    weights = _DISTRIBUTIONS[text]
    generator = np.random.default_rng(seed_of(text, shots, place))
    states = generator.choice(len(weights), shots, p=weights / weights.sum())
    bits = np.zeros((shots, circuit.num_clbits), dtype=bool)
    for step in reads:
        qubit, bit = circuit.find_bit(step.qubits[0]).index, circuit.find_bit(step.clbits[0]).index
        bits[:, bit] = (states >> qubit & 1) ^ (generator.random(shots) < READOUT_ERROR)
    return bits
