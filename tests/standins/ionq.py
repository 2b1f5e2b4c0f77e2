"""A stand-in for IonQ's API v0.4, which simulates the JSON that it receives with NumPy."""

import json
from collections import Counter

import numpy as np

from qnhe.backends.simulators import ions
from qnhe.compilation import forte
from tests.standins.server import TOKEN, StandIn, seed_of

WIDTHS = {"simulator": 29, "qpu.forte-1": 36, "qpu.forte-enterprise-1": 36}
PAGE = 40
_UNPACKED_QUBITS = 4
AGGREGATE = "ionq.result.probabilities-aggregate.json.v1"
BY_NUMBER = "ionq.result.probabilities.json.v1"
BY_REGISTER = "ionq.result.probabilities.json.v2"
_STATUSES = {"queued": "ready", "cancelled": "canceled"}


class IonQStandIn(StandIn):
    """Results always come in reverse order. With ``shuffled``, so do a job's child ids.

    They are artifacts in the given ``formats``, or with none of those the links of older jobs.
    ``device`` is what it says of the state of every device. Given ``rates``, an ``ErrorRates``, it
    runs native gates as ``aer:forte`` does. Otherwise it has a rough noise model of its own.
    """

    def __init__(self):
        super().__init__()
        self.url = f"{self.address}/v0.4"
        self.environment = {"QISKIT_IONQ_API_URL": self.url, "IONQ_API_KEY": TOKEN}
        self.shuffled, self.finished_children = False, 0
        self.rates = None
        self.markup = 1
        self.formats = {AGGREGATE, BY_REGISTER}
        self.device = {"status": "available", "degraded": False, "average_queue_time": 5_400_000}

    def accept(self, body, content):
        job_id = super().accept(body, content)
        self.jobs[job_id]["rates"] = self.rates
        return job_id

    def bill(self, tariff="ionq"):
        """The dollars for the jobs that have not failed or been cancelled, or Braket's for them."""
        total = 0
        for job in self.jobs.values():
            if self.status_of(job) in ("failed", "cancelled"):
                continue
            shots = job["body"]["shots"]
            debiased = job["body"].get("settings", {}).get("error_mitigation", {}).get("debiasing")
            for gates in _circuits(job):
                entangling = sum(gate["gate"] == "zz" for gate in gates)
                usual = _price(len(gates) - entangling, entangling, shots, debiased)
                total += 0.3 + 0.08 * shots if tariff == "braket" else usual
        return total

    def route(self, request):
        path = request.path.removeprefix("/v0.4/").split("/")
        if path[0] == "backends":
            if path[1] not in WIDTHS:
                return 404, {"message": "Not found"}
            return 200, {"backend": path[1], "qubits": WIDTHS[path[1]], **self.device}
        if request.headers["Authorization"] != f"apiKey {TOKEN}":
            return 401, {"message": f"Invalid key: {request.headers['Authorization']}"}
        if request.submits:
            body = json.loads(request.body)
            return 200, {"id": self.accept(body, json.dumps([body["shots"], body["input"]]))}
        if path == ["jobs"]:
            return 200, self._page(request.query)
        if path == ["jobs", "estimate"]:
            sizes = (int(request.query[name]) for name in ("1q_gates", "2q_gates", "shots"))
            cost = self.markup * _price(*sizes, request.query["error_mitigation"] == "true")
            return 200, {
                "estimated_total_cost": cost,
                "estimated_unit": "usd",
                "estimated_execution_time": 20 * int(request.query["shots"]),
                "current_predicted_queue_time": self.device["average_queue_time"],
            }
        parent, _, child = path[1].partition(".")
        if (job := self.jobs.get(parent)) is None:
            return 404, {"message": "No such job"}
        if request.method == "PUT":
            job["cancelled"] = self.status_of(job) in ("queued", "cancelled")
            return 200, {"id": parent, "status": "canceled"}
        if len(path) == 2 and child:
            return 200, self._children(job)[int(child)] | self._results(path[1], several=False)
        if len(path) == 2:
            job["looks"] += 1
            return 200, self._describe(job)
        if (path[2] == "artifacts") != bool(self.formats):
            return 404, {"message": "Not found"}
        if path[-1] in ("aggregated", AGGREGATE):
            places = reversed(range(len(_circuits(job))))
            return 200, {f"{parent}.{k}": result_of(job, k) for k in places}
        result = result_of(job, int(child or 0))
        if path[-1] == BY_REGISTER:
            width = job["body"]["input"]["qubits"]
            keyed = {f"{int(state):0{width}b}"[::-1]: chance for state, chance in result.items()}
            result = {"probabilities": {"registers": {"output_all": keyed}}}
        return 200, result

    def _results(self, job_id, several):
        if not self.formats:
            link = f"/v0.4/jobs/{job_id}/results/probabilities" + "/aggregated" * several
            return {"results": {"probabilities": {"url": link}}}
        formats = self.formats & {AGGREGATE} if several else self.formats - {AGGREGATE}
        described = {"media_type": "application/json"}
        return {"results": {form: {"id": form, "format": form, **described} for form in formats}}

    def _describe(self, job):
        status, body = self.status_of(job), job["body"]
        reply = {key: body[key] for key in ("type", "name", "metadata")}
        reply |= {"id": job["id"], "status": _STATUSES.get(status, status), "parent_job_id": None}
        if "circuits" in body["input"]:
            children = [child["id"] for child in self._children(job)]
            reply["child_job_ids"] = children[:: -1 if self.shuffled else 1]
        if status == "failed":
            reply["failure"] = {"code": "QuotaExhaustedError", "message": "The budget is spent"}
        return reply | self._results(job["id"], several="circuits" in body["input"])

    def _children(self, job):
        return [
            {
                "id": f"{job['id']}.{k}",
                "name": circuit["name"],
                "parent_job_id": job["id"],
                "metadata": job["body"]["metadata"],
                "status": "completed" if k < self.finished_children else self.status_of(job),
            }
            for k, circuit in enumerate(job["body"]["input"].get("circuits", ()))
        ]

    def _page(self, query):
        if "parent_job_id" in query:
            jobs = self._children(self.jobs[query["parent_job_id"]])
        else:
            jobs = [each for j in self.listed() for each in (*self._children(j), self._describe(j))]
        start = int(query.get("next", 0))
        more = start + PAGE < len(jobs)
        return {"jobs": jobs[start : start + PAGE], "next": str(start + PAGE) if more else None}


def _circuits(job):
    given = job["body"]["input"]
    return [each["circuit"] for each in given.get("circuits", [given])]


def result_of(job, place):
    body, gates = job["body"], _circuits(job)[place]
    width = body["input"]["qubits"]
    gateset = body["input"]["gateset"]
    if body.get("noise", {}).get("model") == "ideal":
        found = dict(enumerate(_probabilities(gates, width, gateset)))
        return {str(state): float(np.float32(p)) for state, p in found.items() if p > 1e-15}
    generator = np.random.default_rng(seed_of(gates, body["shots"], place))
    if job.get("rates") is not None:
        train = forte.train_of(pulses_in(gates, width))
        counts = ions.outcomes(train, job["rates"], body["shots"], generator, {})
    elif width <= _UNPACKED_QUBITS:
        drawn = generator.multinomial(body["shots"], _roughly_noisy(gates, width, gateset))
        counts = {state: n for state, n in enumerate(drawn) if n}
    else:
        states = np.zeros(body["shots"], dtype=np.int64)
        for qubits, own in apart(gates):
            weights = _roughly_noisy(own, len(qubits), gateset)
            drawn = generator.choice(len(weights), len(states), p=weights)
            states |= sum((drawn >> k & 1) << qubit for k, qubit in enumerate(qubits))
        counts = Counter(states.tolist())
    return {str(state): float(np.float32(n / body["shots"])) for state, n in counts.items()}


def _roughly_noisy(gates, width, gateset):
    intact = 0.996 ** sum(gate["gate"] == "zz" for gate in gates)
    weights = intact * _probabilities(gates, width, gateset) + (1 - intact) / 2**width
    return weights / weights.sum()


def apart(gates):
    """The groups of qubits that no gate joins, each with its gates on qubits 0, 1, …"""
    group = {}
    for gate in gates:
        joined = frozenset().union(*(group.get(qubit, {qubit}) for qubit in _targets(gate)))
        group.update(dict.fromkeys(joined, joined))
    for qubits in map(sorted, dict.fromkeys(group.values())):
        own = [gate for gate in gates if _targets(gate)[0] in qubits]
        places = [[qubits.index(qubit) for qubit in _targets(gate)] for gate in own]
        moved = zip(own, places, strict=True)
        yield qubits, [gate | {"target": at[0], "targets": at} for gate, at in moved]


def pulses_in(gates, width):
    """Native gates as qnhe's pulses, with every qubit measured."""
    pulses = [
        forte.Pulse(gate["gate"], tuple(_targets(gate)), gate.get("phase", gate.get("angle")))
        for gate in gates
    ]
    return pulses + [forte.Pulse("measure", (qubit,), bit=qubit) for qubit in range(width)]


def _targets(gate):
    return gate.get("targets") or [gate["target"]]


def _price(one_qubit, two_qubit, shots, debiased):
    charges = shots * (0.0001645 * one_qubit + 0.001121 * two_qubit)
    return max(168.195 if debiased else 25.79, charges)


def _probabilities(gates, width, gateset):
    assert gates
    states = np.arange(1 << width)
    vector = (states == 0).astype(complex)
    for gate in gates:
        assert gate["gate"] in {"native": ("gpi", "gpi2", "zz"), "qis": ("rx", "rz", "zz")}[gateset]
        if gate["gate"] == "zz":
            assert 0 <= gate.get("angle", 0) <= 0.25
            angle = 2 * np.pi * gate["angle"] if gateset == "native" else gate["rotation"]
            first, second = gate["targets"]
            vector = vector * np.exp(
                1j * angle * (((states >> first ^ states >> second) & 1) - 0.5)
            )
        else:
            qubit = gate["target"] if gateset == "native" else gate["targets"][0]
            vector = (_matrix(gate) @ vector.reshape(-1, 2, 1 << qubit)).ravel()
    return np.abs(vector) ** 2


def _matrix(gate):
    if "phase" in gate:
        phase = np.exp(2j * np.pi * gate["phase"])
        flip = np.array([[0, 1 / phase], [phase, 0]])
        return flip if gate["gate"] == "gpi" else (np.eye(2) - 1j * flip) / np.sqrt(2)
    pauli = np.array([[0, 1], [1, 0]] if gate["gate"] == "rx" else [[1, 0], [0, -1]])
    return np.cos(gate["rotation"] / 2) * np.eye(2) - 1j * np.sin(gate["rotation"] / 2) * pauli
