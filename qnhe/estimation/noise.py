"""The refusal of a search for which a backend is too noisy even to begin."""

from __future__ import annotations

from qnhe.errors import InputError
from qnhe.estimation.run import Run
from qnhe.text import fidelity_text


def refuse_unless_allowed(run: Run, circuit: str, fidelity: float) -> None:
    """Refuse to go on with ``circuit``, in words, whose faulty shots could decide its answer.

    A dry run goes on to its forecast, with a warning.
    """
    if run.allow_noisy:
        return
    shown = fidelity_text(fidelity)
    refusal = (
        f"{circuit} is too deep for {run.backend.name}: its estimated fidelity is {shown}, at "
        "which faulty shots could decide the answer. Use a smaller operator or a quieter "
        "backend, or pass --allow-noisy (allow_noisy=True) for whatever bounds remain."
    )
    if not run.dry:
        raise InputError(refusal)
    run.warn(f"A real run would be refused. {refusal}")
