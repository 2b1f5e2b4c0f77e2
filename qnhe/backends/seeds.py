"""Reproducible random streams that never overlap."""

from __future__ import annotations

import secrets

import numpy as np

from qnhe import limits


def fresh_or(seed: int | None) -> int:
    """``seed`` once checked, or a new one that fits every JSON reader."""
    return secrets.randbits(32) if seed is None else limits.whole("seed", seed, least=0)


class Seeds:
    """An endless supply of independent seeds, one for each circuit in order of submission."""

    def __init__(self, seed: int | None, path: tuple[int, ...] = ()) -> None:
        self.seed = fresh_or(seed)
        self._path = path
        self._issued = 0

    def take(self, count: int) -> list[int]:
        """The next ``count`` seeds, each of 62 bits, so that no two lie close together."""
        stream = np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(*self._path, 0)))
        stream.advance(self._issued)
        self._issued += count
        return list((stream.random_raw(count) >> 2).tolist())

    def spawn(self, key: int) -> Seeds:
        """A separate supply that depends only on this one's origin and on ``key``."""
        return Seeds(self.seed, (*self._path, 1, key))
