"""``qnhe models``."""

from __future__ import annotations

from qnhe.cli.app import Json, app, example


@app.command("models", epilog=example("qnhe models"))
def models(json: Json = False) -> None:
    """List the built-in models, with their default parameters."""
    from qnhe.estimation.result import envelope
    from qnhe.operators.models import MODELS

    if json:
        listed = [
            {"name": model.name, "summary": model.summary, "parameters": model.parameters}
            for model in MODELS.values()
        ]
        print(envelope(listed))
    else:
        print("\n".join(f"{model.example}\n    {model.summary}" for model in MODELS.values()))
