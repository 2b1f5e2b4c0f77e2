"""What every benchmark module shares."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Value = TypeVar("Value")


class Row(NamedTuple):
    """One line of a table: the work, the figure measured, the target and whether it was met.

    ``met`` includes the check that the answer was right. It is None where there is no target.
    """

    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def timed(work: Callable[[], Value]) -> tuple[Value, float]:
    """The value of ``work()`` and its wall time in seconds."""
    start = time.perf_counter()
    value = work()
    return value, time.perf_counter() - start


def classically(work: Callable[[], Value], library: str = "SciPy") -> tuple[Value, str]:
    """The classical answer, and its best time of three as text."""
    value, seconds = min((timed(work) for _ in range(3)), key=lambda pair: pair[1])
    return value, f"{library} {1e3 * seconds:.2f} ms"


def in_new_process(*arguments: str) -> tuple[str, float, float]:
    """Run ``python arguments`` with cold caches: its output, wall seconds and peak memory in GB."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout is not None
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise RuntimeError(f"{' '.join(arguments)} exited with {child.returncode}")
    unit = 2**30 if sys.platform == "darwin" else 2**20
    return output, time.perf_counter() - start, usage.ru_maxrss / unit


def command(*words: object) -> tuple[dict[str, Any], float, float]:
    """Run ``qnhe words --json`` in a new process: its object, seconds and peak memory in GB."""
    output, seconds, memory = in_new_process("-m", "qnhe", *map(str, words), "--json")
    return json.loads(output), seconds, memory
