"""Text files that hold a Pauli expression, perhaps with one term on each line."""

from __future__ import annotations

import re

from qnhe.errors import InputError
from qnhe.operators.expressions import parse_expression
from qnhe.operators.files.cells import is_number, split_on_spaces
from qnhe.operators.numbered import is_numbered, parse_numbered
from qnhe.operators.scalars import quoted, read_number
from qnhe.operators.types import PauliSum

_NAME = re.compile(r"\A(\s*)\w+[ \t]*=")
_LABEL = re.compile(r"(?<![A-Z])(?:[IXYZ]{2,}|[XYZ])(?![A-Za-z])")
_TERM = re.compile(
    r"(?:[-+*] *|[0-9.)ij] *)(?:[IXYZ]{2,}|[XYZ])(?![A-Za-z])|[XYZ] *[*/]|[XYZ] *[-+] "
)
_WEIGHTED = re.compile(r"[0-9.)][ij]? *\*? *[\[(]?(?:[IXYZ]{2,}|[XYZ])(?![A-Za-z])")
_ROW_LABEL = re.compile(r"[IXYZ]+[0-9]*")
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
    if weights and _ROW_LABEL.fullmatch(label) and all(read_number(w) is not None for w in weights):
        if "\n" not in body and weights[0].startswith(("+", "-")):
            raise InputError(
                f"{quoted(body)} is ambiguous: it may be a sum, or a label and its weight. "
                "Write a sum like X - 0.5*I and a term like -0.5*X."
            )
        return False
    if _FOREIGN.search(lines[-1].rstrip("; \t")):
        return False
    if len(lines) > 1 and is_number(lines[-1].strip()) and _WEIGHTED.search(lines[0]):
        return True  # A constant after the terms, and not a 1 × 1 matrix under a title.
    follows_a_term = not lines[0].strip().strip("IXYZ") or _TERM.search(body) is not None
    continued = len(lines) > 1 and "I" in lines[-1] and follows_a_term
    return continued or _LABEL.search(lines[-1]) is not None or lines[-1].strip() == ")"


def read_expression(text: str) -> PauliSum:
    """Read the expression after any ``H =``. A line that opens with no sign is added."""
    return parse_expression(_TERM_BREAK.sub(r"+\1", _NAME.sub(r"\1", text).rstrip("; \t\n")))


def read_numbered(text: str) -> PauliSum | None:
    """Read an expression with numbered qubits, or give None if the text is none.

    A table may have labels such as X1 too, but its last line ends in a number that is a cell.
    """
    body = _NAME.sub(r"\1", text).rstrip("; \t\n")
    if not is_numbered(body):
        return None
    last = body.rpartition("\n")[2]
    cells = split_on_spaces(_FOREIGN.sub(" ", last))
    is_constant = len(cells) == 1 and (_WEIGHTED.search(body) or last.lstrip().startswith("+"))
    if cells and is_number(cells[-1]) and not last.endswith("I") and not is_constant:
        return None
    is_last_term = is_numbered(last) or (len(cells) == 1 and not _FOREIGN.search(last))
    return parse_numbered(body) if is_last_term else None
