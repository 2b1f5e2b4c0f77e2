"""Opening the run folder of a solver call: beginning a run, or continuing the same one."""

from __future__ import annotations

import contextlib
import secrets
import shlex
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import qnhe
from qnhe import storage
from qnhe.backends.protocol import Capabilities
from qnhe.errors import InputError, RunError
from qnhe.execution.journal import values
from qnhe.execution.journal.folder import Manifest, RunFolder
from qnhe.execution.journal.replay import Diverged
from qnhe.hashing import digest
from qnhe.solvers.calls import SHAPING, Call, compared

RUNS = Path("qnhe-runs")
"""Where remote runs are kept unless a folder is given."""

_CARRIED = (*SHAPING, "max_shots", "max_cost", "allow_noisy")


def _place(call: Call) -> Path | None:
    """The run folder. The default is the same whenever the call is, in any release."""
    if call.options["run_dir"] is not None:
        return Path(call.options["run_dir"]).expanduser()
    if not call.recipe.remote:
        return None

    def named(identity: Mapping[str, str]) -> Path:
        return RUNS / f"{call.solver}-{digest(identity, call.options['seed'])[:10]}"

    usual = named(call.identity())
    if (usual / "run.json").exists():
        return usual
    for earlier in map(RunFolder, sorted(RUNS.glob(f"{call.solver}-*"))):
        with contextlib.suppress(InputError):
            by_default = earlier.load() and earlier.path == named(earlier.manifest.identity)
            if by_default and not compared(earlier, call)[0]:
                return earlier.path
    return usual


@contextlib.contextmanager
def open_folder(call: Call) -> Iterator[tuple[RunFolder | None, Call]]:
    """Hold the call's run folder, if it has one. A new one that ends up without work is removed.

    Yields:
        The folder, and the call to make: a run goes on with the defaults that it began with.
    """
    path = _place(call)
    if path is None:
        yield None, call
        return
    created = [folder for folder in (path, *path.parents) if not folder.exists()]
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use {path} as a run folder: {error.strerror}.") from None
    folder = RunFolder(path)
    unused = False
    try:
        with folder.locked():
            folder.reopened = folder.load()
            differences, call = compared(folder, call) if folder.reopened else ([], call)
            if differences:
                raise InputError(
                    f"{path} holds a different request (it differs in: {', '.join(differences)}). "
                    "Choose another --run-dir, or continue that run with: "
                    f"qnhe runs resume {shlex.quote(str(path))}"
                )
            if not folder.reopened:
                folder.require_vacant()
            try:
                yield folder, call
            except BaseException as error:
                unused = not (folder.reopened or folder.holds_work())
                if unused:
                    folder.discard()
                elif isinstance(error, KeyboardInterrupt):
                    print(f"Interrupted. {_how_to_continue(path)}", file=sys.stderr)
                elif isinstance(error, RunError) and not isinstance(error, Diverged):
                    error.args = (f"{error} {_how_to_continue(path)}",)
                raise
    finally:
        if unused:
            with contextlib.suppress(OSError):
                (path / "lock").unlink(missing_ok=True)
                for each in created:
                    each.rmdir()


def describe(
    folder: RunFolder, call: Call, seed: int, capabilities: Capabilities, remarks: Mapping[str, Any]
) -> None:
    """Write down the call, keeping the id of a run that has begun."""
    options: Mapping[str, Any] = call.options
    backend = {
        "name": call.recipe.name,
        "settings": dict(call.recipe.settings),
        "named": call.recipe.named,
        "capabilities": asdict(capabilities),
        "remarks": remarks,
    }
    carried = {name: options[name] for name in _CARRIED}
    if folder.reopened:
        manifest = folder.manifest
        known = _CARRIED if manifest.format > 1 else manifest.options
        manifest.options = {name: carried[name] for name in known}
        manifest.backend = backend | {"capabilities": manifest.backend["capabilities"]}
    else:
        folder.manifest = Manifest(
            format=storage.FORMAT,
            id=secrets.token_hex(16),
            created=time.time(),
            version=qnhe.__version__,
            solver=call.solver,
            seed=seed,
            identity=call.identity(),
            options=carried,
            backend=backend,
        )
    folder.save()
    try:
        values.load(folder.path)
    except InputError:  # It is new, or damaged.
        values.save(folder.path, call.request)
    if folder.reopened and capabilities.remote:
        news = (
            "has finished, so its counts are used again. For new ones give another --run-dir."
            if folder.finished
            else "is being continued."
        )
        print(f"The run in {folder.path} {news}", file=sys.stderr)


def _how_to_continue(path: Path) -> str:
    return (
        "Finished counts and job ids stay in the run folder. To continue, repeat the command or "
        f"run: qnhe runs resume {shlex.quote(str(path))}"
    )
