"""Workers: local processes, a Dask cluster, or the user's own executor."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor


@contextlib.contextmanager
def open_executor(
    workers: int = 1, scheduler: str | None = None, executor: Executor | None = None
) -> Iterator[Executor | None]:
    """The executor that these options ask for, or None to work in this process."""
    yield executor
