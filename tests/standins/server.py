"""An HTTP server on 127.0.0.1 that can fail in the ways that a real service does."""

import json
import re
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlparse

TOKEN = "stand-in-token-7f3a"
_SUBMISSIONS = r"POST .*/(jobs|quantum-task)|PUT .*/workspaces/\w+/jobs/[^/]+"


class Request(NamedTuple):
    method: str
    path: str
    query: dict
    headers: dict
    body: bytes

    @property
    def submits(self):
        return bool(re.fullmatch(_SUBMISSIONS, f"{self.method} {self.path}"))


class Fault(NamedTuple):
    """An HTTP status, "drop", "garble" or "hang", after the request has ``acted`` or instead."""

    kind: int | str
    acted: bool = False


class StandIn:
    """Subclasses answer in ``route`` and keep ``jobs``. ``fault(request)`` may return a Fault.

    Jobs end in ``ending(number)``, after ``polls`` looks at them. The next ``unlisted`` listings
    miss every job, as a list that lags does.
    """

    def __init__(self):
        self.requests, self.jobs = [], {}
        self.fault = lambda request: None
        self.ending = lambda number: "completed"
        self.polls = self.unlisted = 0
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _handler(self))
        self._server.handle_error = lambda *arguments: None  # A killed client hangs up.
        self.address = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def fail_submissions(self, *faults):
        pending = list(faults)
        self.fault = lambda request: pending.pop(0) if pending and request.submits else None

    @property
    def submissions(self):
        return [json.loads(request.body) for request in self.requests if request.submits]

    def status_of(self, job):
        if job["cancelled"]:
            return "cancelled"
        return self.ending(job["number"]) if job["looks"] > self.polls else "queued"

    def accept(self, body, content, job_id=None):
        """Keep a job. ``content`` is what it runs, by which a job that is held twice shows."""
        job_id = job_id or f"job-{len(self.jobs)}"
        self.jobs[job_id] = {"id": job_id, "number": len(self.jobs), "body": body}
        self.jobs[job_id] |= {"content": content, "looks": 0, "cancelled": False}
        return job_id

    def listed(self):
        self.unlisted -= 1
        return [] if self.unlisted >= 0 else list(self.jobs.values())[::-1]

    def contents(self):
        return sorted(job["content"] for job in self.jobs.values())

    def answer(self, request):
        with self._lock:
            self.requests.append(request)
            fault = self.fault(request)
            reply = self.route(request) if fault is None or fault.acted else None
        if fault is None:
            return reply
        if fault.kind == "hang":
            self._closing.wait()
        if fault.kind == "garble":
            return 200, "<html>Service temporarily degraded"
        return (fault.kind, {"error": "Injected"}) if isinstance(fault.kind, int) else None


def seed_of(*content):
    """Shots depend on what is run alone, so that two runs of one request can be compared."""
    return zlib.crc32(repr(content).encode())


def _handler(standin):
    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            url = urlparse(self.path)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            query = dict(parse_qsl(url.query))
            reply = standin.answer(Request(self.command, url.path, query, self.headers, body))
            if reply is not None:
                text = (reply[1] if isinstance(reply[1], str) else json.dumps(reply[1])).encode()
                self.send_response(reply[0])
                self.send_header("Content-Type", "application/json")
                for name, value in (reply[2] if len(reply) > 2 else {}).items():
                    self.send_header(name, value)
                self.send_header("Content-Length", str(len(text)))
                self.end_headers()
                self.wfile.write(text)

        do_GET = do_POST = do_PUT = do_PATCH = respond

        def log_message(self, *arguments):
            pass

    return Handler
