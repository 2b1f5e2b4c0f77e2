"""Reading operators from files. A file gives the operator that it holds, or a message."""

from qnhe.operators.files.formats import read_file, read_text

__all__ = ["read_file", "read_text"]
