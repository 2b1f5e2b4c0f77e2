"""What circuits measure, as a run folder keeps and compares it.

The numbers in a circuit's gates come from decompositions, and differ from machine to machine. Its
point, time, window and α differ only by rounding, so counts are matched to circuits by those.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qnhe.circuits.experiments import Bound, Experiment, meaning_of, template_of
from qnhe.circuits.gates.lazy import fingerprint
from qnhe.hashing import digest

_RELATIVE = 1e-9
_ABSOLUTE = 1e-13


def described(experiment: Experiment) -> dict[str, Any]:
    """The meaning and the size of an experiment in JSON's types.

    A circuit that states no meaning is known by its fingerprint, and parameter values that state
    none by themselves.
    """
    template = template_of(experiment)
    entry: dict[str, Any] = dict(meaning_of(experiment)) or {"fingerprint": fingerprint(template)}
    if isinstance(experiment, Bound) and not experiment.meaning:
        entry |= {f"parameter {key.name}": value for key, value in experiment.values.items()}
    entry["size"] = [template.num_qubits, template.num_clbits, template.metadata.get("queries", 0)]
    return {name: _plain(value) for name, value in entry.items()}


def first_difference(
    kept: Sequence[Mapping[str, Any]], asked: Sequence[Mapping[str, Any]]
) -> str | None:
    """Words for the first circuit that means something else than it did, if there is one."""
    for number, (then, now) in enumerate(zip(kept, asked, strict=True), start=1):
        for name, value in then.items():
            if not _close(value, now.get(name)):
                return f"circuit {number} had the {name} {value}, and now has {now.get(name)}"
    return None


def rounded(entry: Any) -> Any:
    """A description with so few digits that its hash is all but safe from rounding."""
    if isinstance(entry, dict):
        return {name: rounded(value) for name, value in entry.items()}
    if isinstance(entry, list):
        return [rounded(part) for part in entry]
    return f"{round(entry, 10):z.7g}" if isinstance(entry, float) else entry


def fingerprints(circuits: Sequence[Experiment]) -> list[str]:
    """A hash of each circuit's exact content, by which format 1 knows it."""
    templates = {id(template_of(each)): template_of(each) for each in circuits}
    hashes = {key: fingerprint(template) for key, template in templates.items()}
    return [
        digest(hashes[id(each.template)], {p.name: float(v) for p, v in each.values.items()})
        if isinstance(each, Bound)
        else hashes[id(each)]
        for each in circuits
    ]


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, complex):
        return {"re": value.real, "im": value.imag}
    return [_plain(part) for part in value] if isinstance(value, list | tuple) else value


def _close(then: Any, now: Any) -> bool:
    if then == now:
        return True
    if isinstance(then, list) and isinstance(now, list):
        return len(then) == len(now) and all(map(_close, then, now))
    first, second = map(_number, (then, now))
    return abs(first - second) <= _ABSOLUTE + _RELATIVE * min(abs(first), abs(second))


def _number(item: Any) -> complex:
    if isinstance(item, dict):
        return complex(item["re"], item["im"])
    return item if isinstance(item, int | float) else math.nan
