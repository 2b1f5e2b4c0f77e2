"""``qnhe steady`` and ``qnhe factor``."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import qnhe
from qnhe.cli.app import Op, solver_command
from qnhe.errors import InputError

if TYPE_CHECKING:
    from qnhe.estimation.result import Result


@solver_command(
    "steady", 'qnhe steady --hamiltonian "0.5*X" --jump "0.5*X + 0.5j*Y" --observable ZI'
)
def steady(
    observable: Annotated[
        str, Option(metavar="OP", help="On twice the qubits, the rows on the left of a label.")
    ],
    hamiltonian: Annotated[str | None, Option(metavar="OP", help="The Hamiltonian.")] = None,
    jump: Annotated[
        list[str] | None,
        Option(metavar="OP", help="A jump, times the root of its rate. Repeat it."),
    ] = None,
    ground_of: Annotated[
        str | None, Option(metavar="OP", help="Instead, an operator L†L + E0 to factor first.")
    ] = None,
    precision: Annotated[float, Option(help="The largest error.")] = 0.02,
    gap: Annotated[
        str | None, Option(metavar="G|estimate", help="Choose the time from the Liouvillian gap.")
    ] = None,
    mixing_time: Annotated[float | None, Option(help="Choose the time from this.")] = None,
    verify: Annotated[
        bool, Option(help="Measure convergence even if a gap or a mixing time is given.")
    ] = True,
    readout: Annotated[
        str, Option(metavar="pairs|hadamard", help="Ancilla-free, or Hadamard and swap tests.")
    ] = "pairs",
    shots: Annotated[
        int | None, Option(help="Shots of each readout circuit, if not planned from the purity.")
    ] = None,
    max_steps: Annotated[int | None, Option(help="The most time steps in a circuit.")] = None,
    layout: Annotated[
        str | None, Option(metavar="reset|deferred", help="Reset ancillas, or take fresh ones.")
    ] = None,
    **options: Any,
) -> Result:
    """Estimate <rho|A|rho> in the vectorised steady state, the ground state of L†L."""
    rate: float | str | None = gap
    with contextlib.suppress(TypeError, ValueError):
        rate = float(gap)  # type: ignore[arg-type]
    options |= {
        "observable": observable,
        "precision": precision,
        "gap": rate,
        "mixing_time": mixing_time,
        "verify": verify,
        "readout": readout,
        "shots": shots,
        "max_steps": max_steps,
        "layout": layout,
    }
    if ground_of is None:
        return qnhe.steady_expectation(hamiltonian, jump or (), **options)
    if hamiltonian is not None or jump:
        raise InputError("Give either --ground-of, or --hamiltonian and --jump, but not both.")
    return qnhe.ground_expectation(ground_of, **options)


@solver_command("factor", 'qnhe factor "3*II - 2*XX - 2*ZZ - YY" --jump X --jump Z')
def factor(
    op: Op,
    term: Annotated[
        list[str] | None, Option(metavar="OP", help="A Hamiltonian term of the ansatz. Repeat it.")
    ] = None,
    jump: Annotated[
        list[str] | None, Option(metavar="OP", help="A jump of the ansatz. Repeat it.")
    ] = None,
    form: Annotated[
        str,
        Option(
            metavar="square|generator|dilation", help="OP - E0 is L†L, -L or [[0, L], [L†, 0]]."
        ),
    ] = "square",
    tolerance: Annotated[float, Option(help="The relative mismatch to accept.")] = 1e-9,
    **options: Any,
) -> Result:
    """Find a Lindbladian with L†L = OP - E0. This is classical: no circuit runs."""
    return qnhe.factor_lindbladian(
        op, terms=term or (), jumps=jump or (), form=form, tolerance=tolerance, **options
    )
