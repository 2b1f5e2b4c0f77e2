"""The layout of a run folder, and the lock that keeps a second process out of it."""

from __future__ import annotations

import contextlib
import re
import shutil
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qnhe import storage
from qnhe.backends.remote.records import Record
from qnhe.errors import InputError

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
        format: The format in which the run began, and in which it stays.
        id: Random, so that no two runs give their jobs the same tag.
        created: When the run began, in seconds since 1970.
        version: The version of qnhe that began it.
        solver: The public function that was called.
        seed: The seed of the run.
        identity: A hash of each argument, option and setting that shapes the counts.
        options: The shared options with which it continues.
        backend: The backend's ``name``, ``settings``, ``capabilities`` and ``remarks``, and
            whether the name is enough to build it again (``named``).
    """

    format: int
    id: str
    created: float
    version: str
    solver: str
    seed: int
    identity: dict[str, str]
    options: dict[str, Any]
    backend: dict[str, Any]


@dataclass
class RunFolder:
    """A run folder. Workers get copies of it, and never write the same batch.

    Attributes:
        path: The folder.
        reopened: Whether an earlier process began the run.
        writable: False while a run is only being analysed again.
        reconsidered: Whether the stored decisions are set aside, as at another confidence.
        unsaved: Decisions and facts that go into the next batch's file, or into the result's.
        asked: In format 1, the fingerprints that this process first asked of each batch.
    """

    path: Path
    reopened: bool = True
    writable: bool = True
    reconsidered: bool = False
    unsaved: list[Any] = field(default_factory=list)
    asked: dict[str, list[str]] = field(default_factory=dict)
    manifest: Manifest = field(init=False)

    def load(self) -> bool:
        """Read the manifest, and say whether there is one."""
        file = self.path / "run.json"
        content = storage.read(file)
        if content is None:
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

    def for_reading(self) -> RunFolder:
        """The same folder, to analyse afresh and never to change."""
        folder = RunFolder(self.path, writable=False)
        folder.manifest = self.manifest
        return folder

    @property
    def remote(self) -> bool:
        """Whether the run's jobs leave this machine."""
        return bool(self.manifest.backend["capabilities"]["remote"])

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

    def _batch_names(self) -> list[str]:
        files = self.path.glob("batches/*")
        names = [file.stem for file in files if _BATCH_FILE.fullmatch(file.name)]
        return sorted(names, key=lambda name: [int(part) for part in name.split("-")])

    def records(self, without: Container[str] = ()) -> list[Record]:
        """Every batch in order, other than those of the given names."""
        names = [name for name in self._batch_names() if name not in without]
        found = [Record.load(self.path / "batches" / f"{name}.json") for name in names]
        return [record for record in found if record]

    def decisions(self) -> list[Any]:
        """What the run has decided or found out, each as its spawn path, key and value."""
        early = [
            each for record in self.records() if record.holds_work for each in record.decisions
        ]
        return early + self.ending().get("decisions", [])

    def holds_work(self) -> bool:
        """Whether a job was sent or a count has arrived."""
        return any(record.holds_work for record in self.records())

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

    @property
    def complete(self) -> bool:
        """Whether it has finished, and none of its batches has been deleted since."""
        return self.finished and set(self.ending().get("batches", ())) <= set(self._batch_names())

    def ending(self) -> dict[str, Any]:
        """The content of ``result.json``, which is empty until the run has finished."""
        return storage.read(self.path / "result.json") or {}

    def finish(self, ending: Mapping[str, Any]) -> None:
        """Keep the answer, with the names of its batches and the decisions after the last."""
        last = self.ending().get("decisions", []) + self.unsaved
        more = {"format": self.manifest.format, "batches": self._batch_names(), "decisions": last}
        storage.write(self.path / "result.json", {**ending, **more})
