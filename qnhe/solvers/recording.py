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
from typing import Any, NamedTuple

import qnhe
from qnhe.backends.protocol import Capabilities
from qnhe.backends.select import Recipe
from qnhe.backends.settings import INCIDENTAL
from qnhe.errors import InputError, RunError
from qnhe.execution.journal import values
from qnhe.execution.journal.folder import Manifest, RunFolder
from qnhe.hashing import digest
from qnhe.solvers.options import Options

RUNS = Path("qnhe-runs")
"""Where remote runs are kept unless a folder is given."""

_SHAPING = ("max_gates", "confidence", "encoding", "optimize", "gate_level", "readout_correction")
_CARRIED = (*_SHAPING, "max_shots", "allow_noisy")


class Call(NamedTuple):
    """A solver's name, its checked arguments and options, and its backend."""

    solver: str
    request: Mapping[str, object]
    options: Options
    recipe: Recipe

    def identity(self) -> dict[str, str]:
        """A hash of each thing that shapes the counts, other than the seed."""
        options: Mapping[str, object] = self.options
        settings = {k: v for k, v in self.recipe.settings.items() if k not in INCIDENTAL}
        parts = {
            **self.request,
            **{name: options[name] for name in _SHAPING},
            "solver": self.solver,
            "backend": self.recipe.name,
            "backend settings": settings,
        }
        return {name: values.identity(value) for name, value in parts.items()}

    def place(self) -> Path | None:
        """The run folder. The default has the same name whenever the call is the same."""
        if self.options["run_dir"] is not None:
            return Path(self.options["run_dir"]).expanduser()
        if self.recipe.remote:
            return RUNS / f"{self.solver}-{digest(self.identity(), self.options['seed'])[:10]}"
        return None


@contextlib.contextmanager
def open_folder(call: Call) -> Iterator[RunFolder | None]:
    """Hold the call's run folder, if it has one. A new one that ends up without work is removed."""
    if (path := call.place()) is None:
        yield None
        return
    created = [folder for folder in (path, *path.parents) if not folder.exists()]
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use {path} as a run folder: {error.strerror}.") from None
    folder, unused = RunFolder(path), False
    try:
        with folder.locked():
            folder.reopened = folder.load()
            if folder.reopened and (differences := _differences(folder.manifest, call)):
                raise InputError(
                    f"{path} holds a different request (it differs in: {', '.join(differences)}). "
                    "Choose another --run-dir, or continue that run with: "
                    f"qnhe runs resume {shlex.quote(str(path))}"
                )
            if not folder.reopened:
                folder.require_vacant()
            try:
                yield folder
            except BaseException as error:
                if unused := not (folder.reopened or folder.holds_work()):
                    folder.discard()
                elif isinstance(error, KeyboardInterrupt):
                    print(f"Interrupted. {_how_to_continue(path)}", file=sys.stderr)
                elif isinstance(error, RunError):
                    error.args = (f"{error} {_how_to_continue(path)}",)
                raise
    finally:
        if unused:
            with contextlib.suppress(OSError):
                (path / "lock").unlink(missing_ok=True)
                for each in created:
                    each.rmdir()


def describe(folder: RunFolder, call: Call, seed: int, capabilities: Capabilities) -> None:
    """Write down the call, keeping the id of a run that has begun."""
    options: Mapping[str, Any] = call.options
    backend = {
        "name": call.recipe.name,
        "settings": dict(call.recipe.settings),
        "named": call.recipe.named,
        "capabilities": asdict(capabilities),
    }
    carried = {name: options[name] for name in _CARRIED}
    if folder.reopened:
        folder.manifest.options, folder.manifest.backend = carried, backend
    else:
        folder.manifest = Manifest(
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


def _differences(manifest: Manifest, call: Call) -> list[str]:
    """What sets ``call`` apart. An argument that only another version of qnhe has does not."""
    now, then = call.identity(), manifest.identity
    if call.solver != manifest.solver:
        return ["solver"]
    names = now.keys() | then.keys() if manifest.version == qnhe.__version__ else now.keys() & then
    changed = sorted(name for name in names if now.get(name) != then.get(name))
    return changed + ["seed"] * (call.options["seed"] not in (None, manifest.seed))


def _how_to_continue(path: Path) -> str:
    return (
        "Finished counts and job ids stay in the run folder. To continue, repeat the command or "
        f"run: qnhe runs resume {shlex.quote(str(path))}"
    )
