"""The flags that every solver takes. Each is an option of the same name in Python."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

_MOST_LISTED = 100_000

Yes = Annotated[bool, Option("--yes", help="Send paid jobs without asking.")]
MaxShots = Annotated[int | None, Option(help="The most shots that the whole run may take.")]
MaxCost = Annotated[
    float | None, Option(metavar="DOLLARS", help="The most that the whole run may cost.")
]
Timeout = Annotated[
    float | None, Option(metavar="SECONDS", help="Stop waiting for a device after this long.")
]
AllowNoisy = Annotated[
    bool, Option("--allow-noisy", help="Run circuits even if noise would erase their signal.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler that shares the work.")
]
Start = Annotated[
    str,
    Option(metavar="STATE", help="mixed, product, or a label in Qiskit's order such as 01+-."),
]
Overlap = Annotated[
    float | None, Option(help="The start state's least overlap with the state that is sought.")
]
Route = Annotated[
    str,
    Option(metavar="auto|evolution|threshold", help="Shallow circuits, or those of the paper."),
]
ErrorRate = Annotated[
    float | None, Option(help="Count physical qubits and run time at this error rate, as 0.001.")
]
Workers = Annotated[int, Option(help="Processes that share the work.")]


def shared_options(
    backend: Annotated[str, Option(help="Where circuits run. See `qnhe backends`.")] = "aer",
    seed: Annotated[int | None, Option(help="Reproduces the run.")] = None,
    confidence: Annotated[float, Option(help="The chance that the error bar holds.")] = 0.99,
    encoding: Annotated[str, Option(help="The block encoding. See `qnhe encode -h`.")] = "auto",
    optimize: Annotated[
        str | None, Option(metavar="gates|qubits|t", help="What the automatic encoding minimises.")
    ] = None,
    gate_level: Annotated[
        bool, Option("--gate-level", help="Simulate gate by gate, without folding.")
    ] = False,
    run_dir: Annotated[Path | None, Option(help="Record the run here, or continue it.")] = None,
    yes: Yes = False,
    max_shots: MaxShots = None,
    max_cost: MaxCost = None,
    max_gates: Annotated[
        int | None, Option(help="The most two-qubit gates in one circuit.")
    ] = None,
    timeout: Timeout = None,
    allow_noisy: AllowNoisy = False,
    readout_correction: Annotated[
        bool, Option("--readout-correction", help="Measure readout errors, and undo them.")
    ] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Run nothing; show the cost.")] = False,
    target: Annotated[
        str | None, Option(help="Gates that a dry run counts: cx, forte or ibm:<device>.")
    ] = None,
    error_rate: ErrorRate = None,
    export: Annotated[
        Path | None, Option(help="A folder for a dry run's circuits, as OpenQASM 3 and QPY.")
    ] = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
) -> None:
    """Only the signature is used."""


Grid = Annotated[
    str, Option(metavar="N", help="Points along each side, or such as 41x21 along Re z and Im z.")
]


def grid_counts(text: str) -> int | tuple[int, int]:
    """The ``grid`` of a map, from ``21`` or ``41x21``."""
    try:
        counts = [int(part) for part in text.lower().replace("×", "x").split("x")]
    except ValueError:
        counts = []
    if len(counts) not in (1, 2):
        raise BadParameter(f"{text!r} is not such as 21 or 41x21.", param_hint="--grid")
    return counts[0] if len(counts) == 1 else (counts[0], counts[1])


def listed_numbers(flag: str, text: str) -> list[float]:
    """The numbers of ``0,0.5,2``, or of ``0:6:13``, which are 13 from 0 to 6."""
    try:
        if ":" not in text:
            return [float(part) for part in text.replace(",", " ").split()]
        first, last, count = text.split(":")
        if 2 <= int(count) <= _MOST_LISTED:
            span = float(last) - float(first)
            return [float(first) + span * k / (int(count) - 1) for k in range(int(count))]
    except ValueError:
        pass
    raise BadParameter(
        f"{text!r} is not such as 0,0.5,2, or 0:6:13 for 13 numbers from 0 to 6.", param_hint=flag
    )
