"""Content hashes that are the same in every process."""

from __future__ import annotations

import hashlib
import numbers
from collections.abc import Mapping

import numpy as np


def digest(*parts: object) -> str:
    """Hash numbers, text, arrays, nested containers and objects that have a ``fingerprint``."""
    state = hashlib.blake2b(digest_size=16)
    for part in parts:
        state.update(_encode(part))
        state.update(b"\x00")
    return state.hexdigest()


def _encode(part: object) -> bytes:
    if part is None or isinstance(part, str | bool):
        return repr(part).encode()
    if isinstance(part, int | np.integer):
        return b"%d" % int(part)
    if hasattr(part, "fingerprint"):
        return str(part.fingerprint).encode()
    if isinstance(part, np.ndarray):
        return f"{part.dtype}{part.shape}".encode() + part.tobytes()
    if isinstance(part, numbers.Complex):
        return repr(complex(part)).encode()
    if isinstance(part, Mapping):
        return digest(*sorted(digest(*item) for item in part.items())).encode()
    if isinstance(part, tuple | list | range):
        return digest(*part).encode()
    raise TypeError(f"Cannot hash a {type(part).__name__} by content.")
