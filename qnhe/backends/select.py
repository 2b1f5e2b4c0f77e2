"""Finding the backend that a user names."""

from __future__ import annotations

from concurrent.futures import Executor

from qnhe.backends.aer import AerBackend
from qnhe.backends.forte import ErrorRates
from qnhe.backends.noisy import ForteSimulator
from qnhe.backends.protocol import Backend
from qnhe.errors import InputError


def get_backend(
    backend: object = "aer",
    *,
    seed: int | None = None,
    gate_level: bool = False,
    executor: Executor | None = None,
) -> Backend:
    """The backend with this name."""
    if isinstance(backend, Backend):
        return backend
    if backend == "aer":
        return AerBackend(seed=seed, gate_level=gate_level, executor=executor)
    if backend == "aer:forte":
        return ForteSimulator(ErrorRates(), seed=seed)
    raise InputError(f"Unknown backend {backend!r}.")
