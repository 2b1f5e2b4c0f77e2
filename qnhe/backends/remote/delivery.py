"""Getting one batch through a service, whatever fails and wherever the process is killed.

A job is written down, with a tag that is sent along with it, before it is sent. So a job whose id
never arrived can be looked up by its tag, and is sent again only if the service does not have it.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from qnhe import limits
from qnhe.backends.devices import Batch
from qnhe.backends.outcomes import rekeyed, thinned
from qnhe.backends.protocol import Counts
from qnhe.backends.remote.records import JobEntry, Record
from qnhe.backends.remote.service import Patience, Rejected, Report, Service, Unavailable, Work
from qnhe.circuits.experiments import template_of
from qnhe.errors import InputError, RunError
from qnhe.hashing import digest

_JOBS = limits.Limit("The number of jobs for one batch", 10_000)
_SENDS = 8
_SETTLING = (1, 2, 4)
"""The pauses during which a job that was accepted may yet appear in the service's list."""


@dataclass
class Watcher:
    """Whoever must approve before a job is sent, and hears of progress."""

    approve: Callable[[], None] | None = None
    progress: Callable[[str, int, int | None], None] | None = None


class Delivery:
    """Sends what ``record`` lacks of ``batch``, and collects the counts.

    With an empty batch it can only :meth:`collect`.
    """

    def __init__(
        self,
        service: Service,
        patience: Patience,
        batch: Batch,
        seeds: Sequence[int],
        record: Record,
        watcher: Watcher,
    ) -> None:
        self._service = service
        self._patience = patience
        self._batch = batch
        self._seeds = seeds
        self._record = record
        self._watcher = watcher
        self._compiled = service.compile([circuit for circuit, _ in batch], seeds) if batch else []

    def collect(self) -> None:
        """Wait for the jobs that the service has, and keep their counts. Nothing is sent."""
        record = self._record
        for job in record.having("sending"):
            if not self._adopt(job, _SETTLING):
                record.forget(job)
        self._await("submitted", "cancelling", must_complete=False)
        if not any(record.lacking()):
            record.finish(record.merged())

    def run(self) -> list[Counts]:
        """The counts of every circuit."""
        record = self._record
        for job in record.having("sending"):
            if not (self._adopt(job, _SETTLING) if job.sends else self._held_anyway(job)):
                self._send(job)
        self._await("cancelling", must_complete=False)
        # Jobs go out in order, so once the service lacks one, it lacks all that follow.
        in_doubt = record.reopened
        for circuits, shots in list(self._missing()):
            tag = "qnhe-" + digest(record.key, len(record.jobs), circuits, shots)
            job = JobEntry(tag, circuits, shots)
            record.jobs.append(job)
            in_doubt = in_doubt and self._held_anyway(job)
            if not in_doubt:
                self._send(job)
        self._await("submitted", must_complete=True)
        record.finish(record.merged())
        return record.merged()

    def _missing(self) -> Iterator[tuple[list[int], int]]:
        """Jobs for the shots that no job has or will have, each within the service's limits."""
        most = self._service.limits
        lacking = self._record.lacking()
        _JOBS.check(sum(lacking) / min(most.executions, most.shots * most.circuits))
        by_shots = defaultdict(list)
        for index, total in enumerate(lacking):
            pieces = max(1, math.ceil(total / most.shots)) if total else 0
            for piece in range(pieces):
                by_shots[(total + piece) // pieces].append(index)
        for shots, indices in by_shots.items():
            room = min(most.circuits, most.executions / max(shots, most.least_shots))
            circuits: list[int] = []
            gates = 0
            for index in indices:
                size = self._compiled[index][1]
                if circuits and (len(circuits) + 1 > room or gates + size > most.gates):
                    yield circuits, shots
                    circuits = []
                    gates = 0
                circuits.append(index)
                gates += size
            yield circuits, shots

    def _work(self, job: JobEntry) -> Work:
        number = self._record.jobs.index(job)
        seeds = [
            int(digest(self._seeds[index], number, place), 16) >> 66
            for place, index in enumerate(job.circuits)
        ]
        programs = [self._compiled[index][0] if self._batch else None for index in job.circuits]
        return Work(programs, max(job.shots, self._service.limits.least_shots), seeds)

    def _send(self, job: JobEntry) -> None:
        if self._service.retired:
            self._record.forget(job)
            raise InputError(f"{self._service.name} is retired, so no job was sent to it.")
        if self._watcher.approve is not None:
            self._watcher.approve()
        work = self._work(job)
        self._record.archive(job, lambda: self._service.archive(work))
        for failures in itertools.count():
            job.sends += 1
            self._record.save()
            try:
                job.id = self._patience.once(self._service.submit, work, job.tag)
            except Rejected as error:
                self._record.forget(job)
                raise RunError(f"{self._service.name} refused a job. {error}") from None
            except Unavailable as error:
                job.sends -= error.declined
                job.reason = str(error)
                self._record.save()
                self._patience.pause(2**failures / 2, error.pause)
                if self._held_anyway(job) if error.declined else self._adopt(job, _SETTLING):
                    return
                if failures + 1 == _SENDS:
                    raise
            else:
                job.status = "submitted"
                job.reason = ""
                self._record.save()
                if failures or job.sends > 1:
                    with contextlib.suppress(Rejected):
                        self._cancel_twins(job, self._find(job))
                return

    def _find(self, job: JobEntry) -> list[str]:
        return self._patience.insist(self._service.find, job.tag, self._record.since)

    def _adopt(self, job: JobEntry, pauses: Sequence[float]) -> bool:
        """Look for a job that may have been sent, and take its id if the service has it."""
        try:
            found = self._find(job)
            for growth in pauses:
                if not found:
                    self._patience.pause(growth)
                    found = self._find(job)
        except Rejected as error:
            raise RunError(
                f"{self._service.name} may or may not have received job {job.tag}, so it is not "
                f"sent again. {f'{job.reason} {error}'.strip()} If the vendor's console does not "
                "show it, `qnhe runs cancel --forget` releases it."
            ) from None
        if found:
            self._take(job, found)
        return bool(found)

    def _held_anyway(self, job: JobEntry) -> bool:
        """Whether the service has a job that it should not, as after damage to the folder."""
        with contextlib.suppress(Rejected):
            found = self._find(job)
            if found:
                self._take(job, found)
        return job.id is not None

    def _take(self, job: JobEntry, found: Sequence[str]) -> None:
        job.id = found[0]
        job.reason = ""
        job.status = "submitted"
        self._record.save()
        self._cancel_twins(job, found)

    def _cancel_twins(self, job: JobEntry, found: Sequence[str]) -> None:
        for twin in set(found) - {job.id}:
            with contextlib.suppress(Rejected, Unavailable):
                self._patience.insist(self._service.cancel, twin, tries=3)

    def _await(self, *statuses: str, must_complete: bool) -> None:
        """Collect every job in one of these states as it ends."""
        for round_ in itertools.count():
            waiting = self._record.having(*statuses)
            for job in waiting:
                report = self._poll(job)
                if report is not None:
                    self._keep(job, report)
            for job in waiting if must_complete else ():
                if job.status in ("failed", "cancelled"):
                    verb = "failed" if job.status == "failed" else "was cancelled"
                    reason = f": {job.reason.rstrip('.')}" if job.reason else ""
                    raise RunError(
                        f"Job {job.id} on {self._service.name} {verb}{reason}. Running again "
                        "sends only the circuits that have no counts."
                    )
            left = len(self._record.having(*statuses))
            if not left:
                return
            if self._watcher.progress is not None:
                total = len(self._record.jobs)
                self._watcher.progress(f"Jobs on {self._service.name}", total - left, total)
            self._patience.pause(0.2 * 1.3 ** min(round_, 100))

    def _poll(self, job: JobEntry) -> Report | None:
        """Ask after a job, allowing for a service that is slow to show it or its results."""
        pauses = list(_SETTLING)
        while True:
            try:
                return self._patience.insist(self._service.poll, job.id, self._work(job))
            except Rejected as error:
                if error.status != 404:
                    raise
                if not pauses:
                    raise RunError(
                        f"{self._service.name} does not show job {job.id} or its results. {error} "
                        "Use the account that sent it. If the job was deleted, `qnhe runs cancel "
                        "--forget` releases it."
                    ) from None
                self._patience.pause(pauses.pop(0))

    def _keep(self, job: JobEntry, report: Report) -> None:
        counts = list(report.counts) or [None] * len(job.circuits)
        work = self._work(job)
        expected = range(work.shots, work.shots + self._service.surplus(work.shots) + 1)
        whole = len(counts) == len(job.circuits) and all(
            report.status != "completed" if each is None else sum(each.values()) in expected
            for each in counts
        )
        if not whole:
            raise RunError(
                f"The results of job {job.id} on {self._service.name} do not match its "
                f"{len(job.circuits)} circuits of {job.shots} shots. Run again to refetch them."
            )
        counts = [
            each and thinned(each, job.shots, seed)
            for each, seed in zip(counts, work.seeds, strict=True)
        ]
        job.counts = [
            rekeyed(each, template_of(self._batch[index][0])) if each and self._batch else each
            for index, each in zip(job.circuits, counts, strict=True)
        ]
        job.status = report.status
        job.reason = report.reason
        self._record.save()
