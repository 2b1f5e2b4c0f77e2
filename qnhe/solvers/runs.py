"""Run folders from outside: inspecting, resuming, cancelling and analysing again."""

from __future__ import annotations

import contextlib
import os
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Unpack

import qnhe
from qnhe import storage
from qnhe.backends.protocol import Counts
from qnhe.backends.remote.backend import RemoteBackend
from qnhe.backends.remote.records import Record
from qnhe.backends.select import Recipe, recipe_of
from qnhe.errors import InputError
from qnhe.estimation.result import Result
from qnhe.execution.journal import values
from qnhe.execution.journal.folder import FolderBusy, RunFolder
from qnhe.execution.journal.offline import Offline
from qnhe.solvers.options import Options


def open_run(folder: str | os.PathLike[str]) -> SavedRun:
    """The run that is recorded in ``folder``. Opening it changes nothing and needs no network."""
    run = RunFolder(Path(folder).expanduser(), writable=False)
    if not run.load():
        raise InputError(
            f"{run.path} is not a run folder: it has no run.json. `qnhe runs list` shows the runs."
        )
    return SavedRun(run)


class SavedRun:
    """A run folder.

    Attributes:
        path: The folder.
        solver: The name of the function that was called.
        backend: The name of the backend.
        seed: The seed of the run.
    """

    def __init__(self, folder: RunFolder) -> None:
        self._folder, self._manifest = folder, folder.manifest
        self.path, self.solver, self.seed = (
            folder.path,
            folder.manifest.solver,
            folder.manifest.seed,
        )
        self.backend: str = folder.manifest.backend["name"]

    def __repr__(self) -> str:
        return f"<SavedRun {self.solver} on {self.backend} in {self.path}>"

    def request(self) -> dict[str, Any]:
        """The arguments of the solver."""
        request = values.load(self.path)
        for name, value in request.items():
            if values.identity(value) != self._manifest.identity.get(name):
                raise storage.damaged(self.path / "request.json", f"has lost the value of {name}")
        return request

    def counts(self) -> list[list[Counts]]:
        """The counts that have arrived, before any correction: by batch, then by circuit."""
        return [record.merged() for record in self._folder.records()]

    def summary(self) -> dict[str, Any]:
        """The status, the jobs and the saved result, as ``qnhe runs show`` gives them."""
        records = self._folder.records()
        jobs = [job for record in records for job in record.jobs]
        created = datetime.fromtimestamp(self._manifest.created, UTC)
        return {
            "path": str(self.path),
            "status": self._status(records),
            "solver": self.solver,
            "backend": self.backend,
            "settings": self._manifest.backend["settings"],
            "options": self._manifest.options,
            "seed": self.seed,
            "created": created.isoformat(timespec="seconds"),
            "batches": len(records),
            "shots": sum(Counter(each).total() for record in records for each in record.merged()),
            "jobs": [
                {"id": job.id, "tag": job.tag, "status": job.status, "reason": job.reason}
                | {"circuits": len(job.circuits), "shots": job.shots}
                for job in jobs
            ],
            "result": (storage.read(self.path / "result.json") or {}).get("result"),
        }

    def resume(self, **options: Unpack[Options]) -> Result:
        """Continue the run with its own options, and with these, such as ``yes`` or ``timeout``."""
        backend = self._recipe(options.pop("backend", None))
        return self._call({"run_dir": self.path, **options, "backend": backend})

    def analyze(self, *, confidence: float | None = None) -> Result:
        """Compute the answer again from the saved counts, with no backend and no change here.

        Another ``confidence`` works where it does not alter the circuits or their shots.
        """
        changed = {} if confidence is None else {"confidence": confidence}
        return self._call({"backend": Offline(self._folder), "max_shots": None, **changed})

    def cancel(self, *, backend: object = None, forget: bool = False) -> list[str]:
        """Cancel the jobs that have not ended, and return their ids. Finished counts stay.

        Args:
            backend: Your ``BackendV2``, if the run was given one that has no name in qnhe.
            forget: Take your word that the service lacks each job whose id never arrived, and
                give up each whose id it no longer knows.
        """
        with contextlib.ExitStack() as stack:
            owner = True
            try:
                stack.enter_context(self._folder.locked())
            except FolderBusy:
                owner = False  # The running process will see the cancellation and record it.
            records = [record for record in self._folder.records() if record.counts is None]
            if not any(record.having("sending", "submitted", "cancelling") for record in records):
                return []
            remote: RemoteBackend = self._recipe(backend).build(self.seed)
            for record in records:
                record.path = record.path if owner else None
            return [job for record in records for job in remote.cancel(record, forget=forget)]

    def _status(self, records: list[Record]) -> str:
        if self._folder.in_use():
            return "running"
        if self._folder.finished:
            return "finished"
        states = {job.status for record in records if record.counts is None for job in record.jobs}
        if states & {"sending", "submitted"}:
            return "waiting"
        if states & {"cancelling", "cancelled"}:
            return "cancelled"
        return "failed" if "failed" in states else "stopped"

    def _recipe(self, given: object) -> Recipe:
        saved = self._manifest.backend
        if given is not None:
            return recipe_of(given, **saved["settings"])
        if not saved["named"]:
            raise InputError(
                f"The run used a Python object as its backend ({self.backend}). Give it again, as "
                "in qnhe.open_run(folder).resume(backend=...)."
            )
        return recipe_of(saved["name"], **saved["settings"])

    def _call(self, options: dict[str, Any]) -> Result:
        if self.solver not in dir(qnhe):
            raise InputError(f"This qnhe has no solver {self.solver!r}, which began the run.")
        options = {**self._manifest.options, "seed": self.seed, **options}
        result: Result = getattr(qnhe, self.solver)(**self.request(), **options)
        return result
