"""A cache bounded by the memory that it holds."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

_ENTRY_BYTES = 1024


class Cache:
    """Forgets the least recently used values once they exceed ``capacity`` bytes.

    The latest value of over half the capacity is not counted. It is the dearest to make, and the
    small values that are derived from it would otherwise push it out.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._held = 0
        self._large: Hashable = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type[Cache], tuple[int]]:
        """A worker's copy starts empty."""
        return Cache, (self._capacity,)

    def get(self, key: Hashable, default: Any = None) -> Any:
        """The value under ``key``, or ``default``."""
        with self._lock:
            if key not in self._entries:
                return default
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: Hashable, value: Any, nbytes: int = 0) -> None:
        """Keep ``value``, even if it alone exceeds the capacity."""
        with self._lock:
            self._held += nbytes + _ENTRY_BYTES - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = value, nbytes + _ENTRY_BYTES
            if 2 * nbytes > self._capacity:
                self._large = key
            while self._held - self._entries.get(self._large, (None, 0))[1] > self._capacity:
                self._held -= self._entries.popitem(last=False)[1][1]

    def clear(self) -> None:
        """Forget everything."""
        with self._lock:
            self._entries.clear()
            self._held = 0
