"""The ``qnhe`` command. Nothing heavy is imported until a command runs."""

from __future__ import annotations

import importlib
import pkgutil
import sys
from collections.abc import Sequence

import typer

from qnhe.cli import commands
from qnhe.cli.app import app as _app
from qnhe.errors import InputError, QnheError


def load_app() -> typer.Typer:
    """The application, with every command registered."""
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}")
    _app.registered_commands.sort(key=lambda command: command.name or "")
    return _app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with 2 on bad input and 1 on a failed run."""
    words = [_shield(word) for word in (sys.argv[1:] if arguments is None else arguments)]
    try:
        load_app()(args=words, prog_name="qnhe")
    except (QnheError, OSError, MemoryError) as error:
        print(f"qnhe: {str(error) or 'Out of memory.'}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _shield(word: str) -> str:
    """Keep ``-ZZ + X`` or ``-1+2j`` from being read as an option, as only ``-h`` has one dash."""
    return (
        f" {word}" if word.startswith("-") and not word.startswith("--") and word != "-h" else word
    )
