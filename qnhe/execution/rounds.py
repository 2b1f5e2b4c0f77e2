"""Estimates that work in rounds, so that independent ones can share each batch.

An estimate is a generator. It yields a :class:`Round`, is sent the counts of that round, and then
plans the next. What it returns is its answer. If a round cannot be run, the error is raised at the
``yield``, where the estimate may catch it and return what it has.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

from qnhe.backends.protocol import Counts
from qnhe.circuits.experiments import Experiment
from qnhe.errors import QnheError

Answer = TypeVar("Answer")


class Round(NamedTuple):
    """Circuits that are run together, and the shots of each."""

    circuits: Sequence[Experiment]
    shots: Sequence[int]


Rounds: TypeAlias = Generator[Round, list[Counts], Answer]


def complete(estimate: Rounds[Answer], sample: Callable[..., list[Counts]]) -> Answer:
    """Run every round of ``estimate`` by ``sample(circuits, shots)``, and return its answer."""
    reply: Any = None
    while True:
        try:
            wanted = _advance(estimate, reply)
        except StopIteration as end:
            return end.value
        try:
            reply = sample(*wanted)
        except QnheError as error:
            reply = error


def together(estimates: Sequence[Rounds[Answer]]) -> Rounds[list[Answer]]:
    """One estimate whose every round holds the next round of all that have not finished."""
    try:
        return (yield from _in_step(estimates))
    finally:  # If one fails, the others must not be left waiting.
        for estimate in estimates:
            estimate.close()


def _in_step(estimates: Sequence[Rounds[Answer]]) -> Rounds[list[Answer]]:
    answers: list[Any] = [None] * len(estimates)
    replies: dict[int, Any] = dict.fromkeys(range(len(estimates)))
    while True:
        wanted: dict[int, Round] = {}
        for position, reply in replies.items():
            try:
                wanted[position] = _advance(estimates[position], reply)
            except StopIteration as end:
                answers[position] = end.value
        if not wanted:
            return answers
        circuits = [circuit for each in wanted.values() for circuit in each.circuits]
        shots = [amount for each in wanted.values() for amount in each.shots]
        try:
            counts = iter((yield Round(circuits, shots)))
        except QnheError as error:
            replies = dict.fromkeys(wanted, error)
        else:
            replies = {k: list(itertools.islice(counts, len(wanted[k].circuits))) for k in wanted}


def _advance(estimate: Rounds[Answer], reply: Any) -> Round:
    return estimate.throw(reply) if isinstance(reply, QnheError) else estimate.send(reply)
