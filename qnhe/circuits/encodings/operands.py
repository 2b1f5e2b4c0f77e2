"""What a solver works on: an operator, or a user's own block encoding of one."""

from __future__ import annotations

from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.operators.convert import as_operator
from qnhe.operators.types import SquareOperator

Operand = SquareOperator | BlockEncoding


def as_operand(value: object) -> Operand:
    """A user's block encoding as it is, and any other operator in qnhe's own form."""
    return value if isinstance(value, BlockEncoding) else as_operator(value)


def entries(operand: Operand) -> SquareOperator | None:
    """The operator itself, unless only a block encoding of it is known."""
    return operand.operator if isinstance(operand, BlockEncoding) else operand
