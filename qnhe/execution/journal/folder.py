"""The layout of a run folder, and the lock that keeps a second process out of it."""

from __future__ import annotations

import contextlib
import re
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qnhe import storage
from qnhe.backends.devices import Batch
from qnhe.backends.remote.records import Record
from qnhe.circuits.experiments import Bound, Experiment, template_of
from qnhe.circuits.gates.lazy import fingerprint
from qnhe.errors import InputError, RunError
from qnhe.hashing import digest

_BATCH_FILE = re.compile(r"\d+(-\d+)*\.json")
_FILES = ("request.json", "request.npz", "result.json")
_FOLDERS = ("batches", "facts", "circuits")
_LOCK_SECONDS = 0.5


class FolderBusy(InputError):
    """Another process holds the run folder."""


@dataclass
class Manifest:
    """The content of ``run.json``.

    Attributes:
        id: Random, so that no two runs give their jobs the same tag.
        created: When the run began, in seconds since 1970.
        version: The version of qnhe that began it.
        solver: The public function that was called.
        seed: The seed of the run.
        identity: A hash of each argument, option and setting that shapes the counts.
        options: The shared options with which it continues.
        backend: The backend's ``name``, ``settings`` and ``capabilities``, and whether the name
            is enough to build it again (``named``).
    """

    id: str
    created: float
    version: str
    solver: str
    seed: int
    identity: dict[str, str]
    options: dict[str, Any]
    backend: dict[str, Any]


def fingerprints(circuits: Sequence[Experiment]) -> list[str]:
    """A hash of each circuit's content, which unrolls nothing."""
    templates = {id(template_of(each)): template_of(each) for each in circuits}
    hashes = {key: fingerprint(template) for key, template in templates.items()}
    return [
        digest(hashes[id(each.template)], {p.name: float(v) for p, v in each.values.items()})
        if isinstance(each, Bound)
        else hashes[id(each)]
        for each in circuits
    ]


@dataclass
class RunFolder:
    """A run folder. Workers get copies of it, and never write the same batch.

    Attributes:
        path: The folder.
        reopened: Whether an earlier process began the run.
        writable: False while a run is only being analysed again.
    """

    path: Path
    reopened: bool = True
    writable: bool = True
    manifest: Manifest = field(init=False)

    def load(self) -> bool:
        """Read the manifest, and say whether there is one."""
        file = self.path / "run.json"
        if (content := storage.read(file)) is None:
            if (self.path / "batches").exists():
                raise storage.damaged(file, "is missing")
            return False
        try:
            self.manifest = Manifest(**content)
        except TypeError:
            raise storage.damaged(file, "does not describe a run") from None
        return True

    def save(self) -> None:
        """Write the manifest."""
        storage.write(self.path / "run.json", vars(self.manifest))

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder. The system releases it if the process dies."""
        lock = FileLock(self.path / "lock", timeout=_LOCK_SECONDS)
        try:
            lock.acquire()
        except Timeout:
            raise FolderBusy(
                f"Another process is using the run folder {self.path}. Wait for it, stop it, or "
                "choose another --run-dir."
            ) from None
        try:
            yield
        finally:
            lock.release()

    def in_use(self) -> bool:
        """Whether a process holds the folder."""
        if (self.path / "lock").exists():
            try:
                with contextlib.suppress(PermissionError), self.locked():
                    pass
            except FolderBusy:
                return True
        return False

    def records(self) -> list[Record]:
        """Every batch, in order."""
        names = [file for file in self.path.glob("batches/*") if _BATCH_FILE.fullmatch(file.name)]
        names.sort(key=lambda file: [int(part) for part in file.stem.split("-")])
        return [record for file in names if (record := Record.load(file))]

    def record(self, position: Sequence[int], batch: Batch) -> Record:
        """The record of the batch at ``position``, which is blank if it has not been run."""
        name = "-".join(f"{part:04d}" for part in position)
        path = self.path / "batches" / f"{name}.json"
        circuits = fingerprints([circuit for circuit, _ in batch])
        shots = [amount for _, amount in batch]
        if (record := Record.load(path)) is None:
            key = digest(self.manifest.id, name, "".join(circuits))
            return Record(path, key, self.manifest.created, shots, circuits, reopened=self.reopened)
        if (record.circuits, record.shots) != (circuits, shots):
            raise RunError(
                f"Batch {name} in {self.path} holds other circuits or shots than are asked for "
                f"now. Its counts stay. Use the options, machine and qnhe {self.manifest.version} "
                "that began the run, or choose another --run-dir."
            )
        return record

    def recall(self, kind: str, circuit: Experiment, find: Callable[[], Any]) -> Any:
        """A fact about a circuit as it was first found, since calibrations change by the day."""
        path = self.path / "facts" / f"{kind}-{fingerprints([circuit])[0]}.json"
        if (content := storage.read(path)) is None:
            content = {"value": find()}
            if self.writable:
                storage.write(
                    path, content, durable=self.manifest.backend["capabilities"]["remote"]
                )
        return content["value"]

    def holds_work(self) -> bool:
        """Whether a job was sent or a count has arrived."""
        records = map(Record.load, self.path.glob("batches/[0-9]*.json"))
        return any(record and (record.jobs or record.counts is not None) for record in records)

    def require_vacant(self) -> None:
        """Refuse to begin a run among files that it would overwrite."""
        for name in _FILES + _FOLDERS:
            if (self.path / name).exists():
                raise InputError(
                    f"{self.path} has no run.json but already holds {name}, so it is damaged or "
                    "no run folder. Restore run.json from a copy, or choose another --run-dir."
                )

    def discard(self) -> None:
        """Remove the files of a new run that holds no work."""
        for name in _FOLDERS:
            shutil.rmtree(self.path / name, ignore_errors=True)
        for name in (*_FILES, "run.json"):
            (self.path / name).unlink(missing_ok=True)

    @property
    def finished(self) -> bool:
        """Whether the run has reached its answer."""
        return (self.path / "result.json").exists()

    def finish(self, result: Mapping[str, Any]) -> None:
        """Keep the answer."""
        storage.write(self.path / "result.json", {"result": result})
