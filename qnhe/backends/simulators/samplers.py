"""A user's own ``SamplerV2`` that runs on this machine."""

from __future__ import annotations

import contextlib
import functools
from collections import Counter
from collections.abc import Iterator, Sequence
from types import SimpleNamespace
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qnhe.backends.devices import Batch
from qnhe.backends.outcomes import rekeyed
from qnhe.backends.protocol import Counts
from qnhe.backends.simulators.local import QiskitBackend
from qnhe.circuits.experiments import bind, template_of
from qnhe.errors import RunError
from qnhe.hashing import digest

_WIDEST = 24
_SHOTS_AT_ONCE = 1_000_000  # A sampler holds every shot in memory.
_SEEDS = ("_seed", "options.seed_simulator", "options.simulator.seed_simulator")
"""Where the samplers of Qiskit, Aer and IBM Runtime keep their seeds."""


def backend_of(sampler: BaseSamplerV2) -> BackendV2 | None:
    """The backend on which ``sampler`` runs, if it shows one."""
    for name in ("backend", "_backend"):
        found = getattr(sampler, name, None)
        found = found() if callable(found) else found
        if isinstance(found, BackendV2):
            return found
    return None


class SamplerBackend(QiskitBackend):
    """Compiles for a sampler's backend, and calls the sampler's ``run``.

    A seeded sampler gives every circuit and every call the same random numbers, which would void
    the error bars. So each circuit is run with a seed of its own, and the user's is put back.
    """

    def __init__(
        self, name: str, sampler: BaseSamplerV2, seed: int | None, **compiling: Any
    ) -> None:
        backend = _with_noise(sampler, backend_of(sampler))
        super().__init__(name, backend or _plain_device(), seed, **compiling)
        self._sampler = sampler
        self._seed_path = next((path for path in _SEEDS if _holder(sampler, path)), None)
        self._noise_known = backend is not None or isinstance(sampler, StatevectorSampler)

    def remarks(self) -> dict[str, list[str]]:
        promise = f"{self.name}, which shows no backend, is free of noise"
        return {} if self._noise_known else {"promises": [promise]}

    def _sample(self, batch: Batch, seeds: Sequence[int]) -> list[Counts]:
        if self._seed_path is not None:
            return super()._sample(batch, seeds)
        compiled = map(bind, self._compiler.runnable([circuit for circuit, _ in batch], seeds))
        found = self._counts(list(zip(compiled, (shots for _, shots in batch), strict=True)))
        pairs = zip(found, batch, strict=True)
        return [rekeyed(counts, template_of(circuit)) for counts, (circuit, _) in pairs]

    def _run(self, circuit: QuantumCircuit, shots: int, seed: int) -> Counts:
        total: Counter[str] = Counter()
        for done in range(0, shots, _SHOTS_AT_ONCE):
            with self._seeded(int(digest(seed, done), 16) >> 97):
                total.update(self._counts([(circuit, min(_SHOTS_AT_ONCE, shots - done))])[0])
        return dict(total)

    @contextlib.contextmanager
    def _seeded(self, seed: int) -> Iterator[None]:
        assert self._seed_path is not None
        holder = _holder(self._sampler, self._seed_path)
        name = self._seed_path.rpartition(".")[2]
        usual = getattr(holder, name)
        setattr(holder, name, seed)
        try:
            yield
        finally:
            setattr(holder, name, usual)

    def _counts(self, batch: Sequence[tuple[QuantumCircuit, int]]) -> list[Counts]:
        try:
            results = self._sampler.run([(each, None, shots) for each, shots in batch]).result()
            bits = [result.join_data() for result in results]
        except Exception as error:
            raise RunError(f"{self.name} could not run a circuit: {error}") from error
        wanted = [shots for _, shots in batch]
        if len(bits) != len(batch) or any(
            b.num_shots < n for b, n in zip(bits, wanted, strict=True)
        ):
            raise RunError(f"{self.name} returned fewer results or shots than it was asked for.")
        return [
            each.slice_shots(range(n)).get_counts() for each, n in zip(bits, wanted, strict=True)
        ]


def _holder(sampler: BaseSamplerV2, path: str) -> Any:
    """The object that has the last attribute of ``path``, if the sampler has that path."""
    *way, last = path.split(".")
    holder = functools.reduce(lambda at, name: getattr(at, name, None), way, sampler)
    return holder if hasattr(holder, last) else None


def _with_noise(sampler: BaseSamplerV2, backend: BackendV2 | None) -> BackendV2 | None:
    """``backend``, or a simulator of the noise model that the sampler passes to it at each run."""
    options = getattr(sampler, "options", None)
    passed = (getattr(options, "run_options", None) or {}).get("noise_model")
    model = passed or getattr(getattr(options, "simulator", None), "noise_model", None)
    if not hasattr(model, "basis_gates"):
        return backend
    from qiskit_aer import AerSimulator

    if backend is not None and backend.coupling_map:
        return AerSimulator.from_backend(backend, noise_model=model)
    return AerSimulator(noise_model=model)


def _plain_device() -> Any:
    """Gates that any simulator takes. A state-vector sampler resets once for all its shots."""
    return SimpleNamespace(target=Target.from_configuration(["u", "cx", "measure"], _WIDEST))
