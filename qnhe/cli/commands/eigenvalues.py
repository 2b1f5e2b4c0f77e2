"""``qnhe eig``, ``qnhe eigenvector``, ``qnhe gap``, ``qnhe liouvillian-gap`` and ``qnhe pt``."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import qnhe
from qnhe.cli.app import Op, solver_command
from qnhe.cli.options import Overlap, Route, Start

if TYPE_CHECKING:
    from qnhe.estimation.result import Result

Precision = Annotated[
    float | None, Option(help="The largest error. By default 0.01 for an operator of norm near 1.")
]
Condition = Annotated[
    str | None,
    Option(metavar="K|auto", help="Promise a condition number, or compute it classically."),
]
JordanSize = Annotated[int, Option(help="With --condition, the largest Jordan block.")]
Real = Annotated[bool, Option("--real", help="Promise that every eigenvalue is real.")]
Strategy = Annotated[
    str, Option(metavar="quadtree|sweep", help="The paper's sweep needs --condition.")
]
Readout = Annotated[str, Option(help="How each test is read: auto, sampling or amplified.")]
MaxTests = Annotated[int | None, Option(help="Stop with the best bracket after so many tests.")]
Near = Annotated[str | None, Option(metavar="Z", help="The one nearest to Z.")]
Rightmost = Annotated[bool, Option("--rightmost", help="The one of greatest real part.")]
Leftmost = Annotated[bool, Option("--leftmost", help="The one of least real part.")]
Range = Annotated[
    tuple[float, float] | None, Option(metavar="A B", help="Look only where this part is in A..B.")
]


def _search_options(
    condition: Condition = None,
    jordan_size: JordanSize = 1,
    strategy: Strategy = "quadtree",
    readout: Readout = "auto",
    max_tests: MaxTests = None,
    form: Route = "auto",
    start: Start = "mixed",
    overlap: Overlap = None,
) -> None:
    """The flags of every search. Only the signature is used."""


def _with_search_options(function: Any) -> Any:
    """Add the flags of every search to a command, which receives them among its options."""
    scope = globals() | {"Result": Any}
    own = inspect.signature(function, globals=scope, eval_str=True)
    *named, rest = own.parameters.values()
    shared = inspect.signature(_search_options, eval_str=True).parameters.values()
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*named, *shared)]
    function.__signature__ = own.replace(parameters=[*parameters, rest])
    return function


@solver_command("eig", 'qnhe eig "X - 0.6j*Z" --near 1 --precision 0.01', plot="search")
@_with_search_options
def eig(
    op: Op,
    near: Near = None,
    rightmost: Rightmost = False,
    leftmost: Leftmost = False,
    every: Annotated[bool, Option("--all", help="All distinct eigenvalues.")] = False,
    re: Range = None,
    im: Range = None,
    precision: Precision = None,
    real: Real = False,
    **options: Any,
) -> Result:
    """Estimate an eigenvalue of OP, by default any, or all of them."""
    options |= {"near": near, "rightmost": rightmost, "all": every, "re": re, "im": im}
    return qnhe.eigenvalue(op, leftmost=leftmost, precision=precision, real=real, **options)


@solver_command(
    "eigenvector",
    'qnhe eigenvector "X - 0.6j*Z" --leftmost --side left --observable Y',
    plot="expectations",
)
@_with_search_options
def eigenvector(
    op: Op,
    observable: Annotated[
        list[str], Option(metavar="OP", help="An observable to measure on it. Repeatable.")
    ],
    near: Near = None,
    rightmost: Rightmost = False,
    leftmost: Leftmost = False,
    side: Annotated[str, Option(metavar="right|left", help="Which eigenvector.")] = "right",
    re: Range = None,
    im: Range = None,
    observable_precision: Annotated[float, Option(help="The largest error of each.")] = 0.01,
    precision: Precision = None,
    real: Real = False,
    **options: Any,
) -> Result:
    """Measure observables on a right or a left eigenvector of OP."""
    options |= {"near": near, "rightmost": rightmost, "leftmost": leftmost, "re": re, "im": im}
    options |= {"observables": observable, "observable_precision": observable_precision}
    return qnhe.eigenvector(op, side=side, precision=precision, real=real, **options)


@solver_command("gap", 'qnhe gap "X - 0.6j*Z" --line 0 1j', plot="search")
@_with_search_options
def gap(
    op: Op,
    point: Annotated[str | None, Option(metavar="Z", help="The gap around Z.")] = None,
    line: Annotated[
        tuple[str, str] | None, Option(metavar="Z1 Z2", help="The gap along the line Z1 Z2.")
    ] = None,
    markov: Annotated[
        bool, Option("--markov", help="The absolute gap of a stochastic matrix.")
    ] = False,
    precision: Precision = None,
    real: Real = False,
    **options: Any,
) -> Result:
    """Estimate a point gap, a line gap or a Markov chain's gap."""
    options |= {"point": point, "line": line, "markov": markov}
    return qnhe.gap(op, precision=precision, real=real, **options)


@solver_command(
    "liouvillian-gap",
    'qnhe liouvillian-gap --hamiltonian "0.5*X" --jump "0.3*X + 0.3j*Y"',
    plot="search",
)
@_with_search_options
def liouvillian_gap(
    hamiltonian: Annotated[str | None, Option(metavar="OP", help="The Hamiltonian.")] = None,
    jump: Annotated[
        list[str] | None,
        Option(metavar="OP", help="A jump, times the root of its rate. Repeatable."),
    ] = None,
    precision: Precision = None,
    **options: Any,
) -> Result:
    """Estimate the slowest decay rate of a Lindbladian."""
    return qnhe.liouvillian_gap(hamiltonian, jump or (), precision=precision, **options)


@solver_command("pt", 'qnhe pt "X - 1.2j*Z" --epsilon 0.1', plot="search")
@_with_search_options
def pt(
    op: Op,
    epsilon: Annotated[float, Option(help="An imaginary part above this is sure to be seen.")],
    precision: Annotated[
        float | None, Option(help="The largest error of the witness. At most, and by default, ε.")
    ] = None,
    re: Range = None,
    **options: Any,
) -> Result:
    """Witness a complex eigenvalue of OP, the mark of broken PT symmetry."""
    return qnhe.pt_witness(op, epsilon=epsilon, re=re, precision=precision, **options)
