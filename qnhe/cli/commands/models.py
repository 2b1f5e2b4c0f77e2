"""``qnhe models``."""

from __future__ import annotations

import json as json_text

from qnhe.cli.app import Json, app, example


@app.command("models", epilog=example("qnhe models"))
def models(json: Json = False) -> None:
    """List the built-in models, with their default parameters."""
    from qnhe.algorithms.result import FORMAT_VERSION, plain
    from qnhe.operators.models import MODELS

    if json:
        listed = [
            {"name": model.name, "summary": model.summary, "parameters": plain(model.parameters)}
            for model in MODELS.values()
        ]
        print(json_text.dumps({"format_version": FORMAT_VERSION, "value": listed}))
    else:
        print("\n".join(f"{model.example}\n    {model.summary}" for model in MODELS.values()))
