"""Files that are either whole or absent, and that show when they have been damaged."""

from __future__ import annotations

import json
import os
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qnhe.errors import InputError
from qnhe.hashing import digest

FORMAT = 2

_REMEDIES = {
    "batches": "Delete that file and run again: its jobs are fetched anew, not paid for again, "
    "and all other counts stay.",
    "facts": "Delete that file and run again. All counts stay.",
    "request.json": "Repeat the run's own command, which writes it anew. All counts stay.",
    "request.npz": "Repeat the run's own command, which writes it anew. All counts stay.",
    "result.json": "Restore it from a copy, or delete it and run again, which recomputes it from "
    "the counts if this qnhe still asks for the same circuits.",
}


class Damaged(InputError):
    """A file of a run folder cannot be trusted."""


def damaged(path: Path, problem: str) -> Damaged:
    """The error for a file of a run folder that cannot be trusted."""
    remedy = _REMEDIES.get(path.parent.name) or _REMEDIES.get(
        path.name,
        "Restore it from a copy, or choose another --run-dir. The counts stay in batches/.",
    )
    return Damaged(f"The run folder is damaged: {path} {problem}. {remedy}")


def write_bytes(path: Path, content: bytes, *, durable: bool = True) -> None:
    """Replace a file in one step. If ``durable``, it also survives a loss of power."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    with draft.open("wb") as file:
        file.write(content)
        if durable:
            file.flush()
            os.fsync(file.fileno())
    draft.replace(path)
    if durable and os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write(path: Path, content: Mapping[str, Any], *, durable: bool = True) -> None:
    """Write a JSON object with a checksum. Its ``format`` is the latest, unless it names one."""
    body = json.dumps({"format": FORMAT, **content})
    write_bytes(path, f'{body[:-1]}, "checksum": "{digest(body)}"}}\n'.encode(), durable=durable)


def read(path: Path) -> dict[str, Any] | None:
    """What :func:`write` wrote, with its ``format``, or None if there is no such file."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except ValueError:
        raise damaged(path, "is not valid JSON") from None
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        raise damaged(path, "was not written by qnhe")
    if content["format"] > FORMAT:
        raise InputError(
            f"{path} has format {content['format']}, and this qnhe reads up to {FORMAT}. "
            "Upgrade qnhe to open it."
        )
    if content.pop("checksum", None) != digest(json.dumps(content)):
        raise damaged(path, "does not match its checksum")
    return content
