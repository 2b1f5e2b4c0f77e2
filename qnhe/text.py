"""Numbers as messages show them."""


def complex_text(value: complex, spec: str) -> str:
    """``value`` in the format ``spec``, with i for the imaginary unit."""
    return format(value, spec).replace("j", "i")


def fidelity_text(fidelity: float) -> str:
    """An estimated fidelity, to the two digits that it is good for."""
    return f"{fidelity:.2g}" if fidelity > 1e-12 else "under 1e-12"
