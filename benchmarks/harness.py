"""What every benchmark module shares."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

Value = TypeVar("Value")

# A process starts with its parent's peak memory as its own, so a small one stands in between.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.check_call(sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(chr(0), time.perf_counter() - start, peak)
"""


_COSTS: list[tuple[int, int]] = []
"""The shots and queries of each solver run since the last row was made."""


def record_costs() -> None:
    """From now on, note the cost of every solver run in this process."""
    from qnhe.solvers.session import _Session

    perform = _Session.perform

    def noted(session: _Session, algorithm: Callable[..., Any]) -> Any:
        result = perform(session, algorithm)
        _COSTS.append((result.cost.shots, result.cost.queries))
        return result

    _Session.perform = noted


def _spent() -> str:
    runs = len(_COSTS)
    if not runs:
        return ""
    shots, queries = (sum(column) / runs for column in zip(*_COSTS, strict=True))
    _COSTS.clear()
    return f"{shots:.2g}, {queries:.2g}" + (f" (mean of {runs})" if runs > 1 else "")


@dataclass(frozen=True)
class Row:
    """One line of a table: the work, the figure measured, the target and whether it was met.

    ``met`` includes the check that the answer was right. It is None where there is no target.
    ``cost`` holds the shots and queries of the solver runs since the row before.
    """

    work: str
    measured: str
    target: str = ""
    met: bool | None = None
    cost: str = field(default_factory=_spent)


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
    launch = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *arguments]
    output, _, usage = subprocess.check_output(launch, text=True).rpartition("\0")
    seconds, peak = map(float, usage.split())
    return output, seconds, peak / (2**30 if sys.platform == "darwin" else 2**20)


def command(*words: object) -> tuple[dict[str, Any], float, float]:
    """Run ``qnhe words --json`` in a new process: its object, seconds and peak memory in GB."""
    output, seconds, memory = in_new_process("-m", "qnhe", *map(str, words), "--json")
    answer = json.loads(output)
    if "cost" in answer and "--dry-run" not in words:
        _COSTS.append((answer["cost"]["shots"], answer["cost"]["queries"]))
    return answer, seconds, memory
