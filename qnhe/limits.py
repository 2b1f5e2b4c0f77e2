"""Sizes beyond which a request is refused, and the checks on numeric arguments."""

from __future__ import annotations

import cmath
import contextlib
import math
import numbers
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass

from qnhe.errors import InputError


@dataclass(frozen=True)
class Limit:
    """An upper bound that is checked before anything of that size is allocated.

    Attributes:
        what: What is bounded, as the subject of a sentence.
        most: The bound.
        for_running: Whether only running a circuit needs it. Then :func:`counting` lifts it, and
            the code behind the check must allocate nothing of that size.
    """

    what: str
    most: int
    for_running: bool = False

    @property
    def reach(self) -> float:
        """What a design may go up to: ``most``, or infinity while the limit is lifted."""
        return math.inf if self.for_running and is_counting() else self.most

    def check(self, amount: float, advice: str = "") -> None:
        """Raise :class:`InputError` if ``amount`` is over the limit."""
        if not amount <= self.most:
            shown = f"{math.ceil(amount):,}" if amount < 1e15 else f"over {10**15:,}"
            message = f"{self.what} would be {shown}, and the limit is {self.most:,}."
            refusal = f"{message} {advice}".strip()
            passed = _PASSED.get()
            if passed is None or not self.for_running or not amount < math.inf:
                raise InputError(refusal)
            passed.setdefault(self.what, refusal)


_PASSED: ContextVar[dict[str, str] | None] = ContextVar("passed", default=None)


@contextlib.contextmanager
def counting() -> Iterator[dict[str, str]]:
    """Within the block circuits are only counted, so the limits on running them are lifted.

    Yields:
        For each limit that is passed, the refusal that a real run would meet.
    """
    passed: dict[str, str] = {}
    token = _PASSED.set(passed)
    try:
        yield passed
    finally:
        _PASSED.reset(token)


@contextlib.contextmanager
def enforced() -> Iterator[None]:
    """Within the block all limits hold, so that a dry run makes a choice as a real one would."""
    token = _PASSED.set(None)
    try:
        yield
    finally:
        _PASSED.reset(token)


def is_counting() -> bool:
    """Whether this is within :func:`counting`."""
    return _PASSED.get() is not None


FILE_BYTES = Limit("The file's size in bytes", 1 << 30)
DENSE_DIMENSION = Limit("The dimension of a dense matrix", 4096)
SPARSE_DIMENSION = Limit("The dimension of a sparse matrix", 1 << 24)
QUBITS = Limit("The number of system qubits", 1000)
PAULI_TERMS = Limit("The number of Pauli terms", 1_000_000)
SOLVED_DEGREE = Limit("The degree of a polynomial whose phases are solved", 200_000)
DEGREE = Limit("The number of queries in one circuit", 2_000_000, for_running=True)
NESTED = Limit("The degree of a threshold test", 10**10, for_running=True)
GRID = Limit("The number of grid points along an axis", 1024)
CIRCUITS = Limit("The number of circuits for one estimate", 500_000, for_running=True)
SHOTS = Limit("The number of shots of one circuit", 10**13, for_running=True)


def positive(name: str, value: object) -> float:
    """Return ``value`` as a finite float above zero."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    if not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be positive and finite, not {value}.")
    return float(value)


def probability(name: str, value: object) -> float:
    """Return ``value`` as a float strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, not {value!r}.")
    return float(value)


def whole(name: str, value: object, least: int = 1) -> int:
    """Return ``value`` as an integer that is at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def finite(name: str, value: object) -> complex:
    """Return ``value`` as a finite complex number."""
    if not isinstance(value, numbers.Complex) or not cmath.isfinite(complex(value)):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return complex(value)


def one_of(name: str, value: str, choices: tuple[str, ...]) -> str:
    """Return ``value`` if it is among ``choices``."""
    if value not in choices:
        raise InputError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")
    return value
