"""Text files that hold a Pauli expression, perhaps with one term on each line."""

from __future__ import annotations

import re

from qnhe.errors import InputError
from qnhe.operators.expressions import parse_expression
from qnhe.operators.scalars import quoted, read_number
from qnhe.operators.types import PauliSum

_NAME = re.compile(r"\A(\s*)\w+[ \t]*=")
_LABEL = re.compile(r"(?<![A-Z])(?:[IXYZ]{2,}|[XYZ])(?![A-Za-z])")
_TERM = re.compile(
    r"(?:[-+*] *|[0-9.)ij] *)(?:[IXYZ]{2,}|[XYZ])(?![A-Za-z])|[XYZ] *[*/]|[XYZ] *[-+] "
)
_FOREIGN = re.compile(r'[,;|"]')
_TERM_BREAK = re.compile(r"(?<=[IXYZ)0-9])([ \t]*\n\s*+)(?=[^-+*/)][^\n]*[IXYZ]|[IXYZ])")


def is_expression(text: str) -> bool:
    """Whether text without comments is a Pauli expression, and not a table with labels."""
    body = _NAME.sub("", text).strip()
    if len(body) < 200 and "I" in body and read_number(body) is not None:
        raise InputError(
            f"{quoted(body)} is ambiguous: I may be the identity or the imaginary unit. "
            "Add + 0*Z for the identity, or put a 1 × 1 matrix in brackets."
        )
    if not any(letter in body for letter in ("X", "Y", "Z", "II")):
        return False
    lines = [line for line in body[-10_000:].split("\n") if line.strip()][-2:]
    label, *weights = lines[-1].split()
    if weights and not label.strip("IXYZ") and all(read_number(w) is not None for w in weights):
        if "\n" not in body and weights[0].startswith(("+", "-")):
            raise InputError(
                f"{quoted(body)} is ambiguous: it may be a sum, or a label and its weight. "
                "Write a sum like X - 0.5*I and a term like -0.5*X."
            )
        return False
    if _FOREIGN.search(lines[-1].rstrip("; \t")):
        return False
    follows_a_term = not lines[0].strip().strip("IXYZ") or _TERM.search(body) is not None
    continued = len(lines) > 1 and "I" in lines[-1] and follows_a_term
    return continued or _LABEL.search(lines[-1]) is not None or lines[-1].strip() == ")"


def read_expression(text: str) -> PauliSum:
    """Read the expression after any ``H =``. A line that opens with no sign is added."""
    return parse_expression(_TERM_BREAK.sub(r"+\1", _NAME.sub(r"\1", text).rstrip("; \t\n")))
