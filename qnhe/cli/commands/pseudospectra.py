"""``qnhe sigma`` and ``qnhe pseudospectrum``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import qnhe
from qnhe.cli.app import Op, solver_command

if TYPE_CHECKING:
    from qnhe.algorithms.result import Result


@solver_command("sigma", 'qnhe sigma "X - 1j*Z" --at 0.1 --precision 0.002', plot="filter_function")
def sigma(
    op: Op,
    at: Annotated[str, Option(metavar="Z", help="The point, such as 0.1 or -1+2j.")] = "0",
    precision: Annotated[float | None, Option(help="The largest error.")] = None,
    **options: Any,
) -> Result:
    """Estimate the smallest singular value of OP - Z."""
    return qnhe.sigma_min(op, at=at, precision=precision, **options)
