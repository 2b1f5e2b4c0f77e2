"""The life of one solver call: open the backend, run the algorithm, close up."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from qnhe.algorithms.run import AnyResult, Forecast, Run, cost_of
from qnhe.backends.parallel import open_executor
from qnhe.backends.seeds import fresh_or
from qnhe.backends.select import get_backend
from qnhe.solvers.dry_run import make_plan
from qnhe.solvers.options import Options, completed


class _DryRunOver(Exception):
    def __init__(self, forecast: Forecast) -> None:
        self.forecast = forecast


def _end_dry_run(run: Run, forecast: Forecast) -> None:
    raise _DryRunOver(forecast)


def solve(
    name: str,
    kind: type[AnyResult],
    algorithm: Callable[..., AnyResult],
    request: Mapping[str, object],
    options: Options,
) -> AnyResult:
    """Call ``algorithm(run, **request)`` under ``options``.

    Args:
        name: The public function's name. ``qnhe.<name>(**request)`` must repeat the call.
        kind: The type that ``algorithm`` returns, which a dry run returns without a value.
        algorithm: Takes a :class:`Run` and the request.
        request: The checked arguments: operators in qnhe's own forms, Lindbladians, encodings,
            circuits, arrays, numbers, text, None, and lists or tuples of these.
        options: The caller's shared options.
    """
    options = completed(name, options)
    seed = fresh_or(options["seed"])
    with open_executor(options["workers"], options["scheduler"], options["executor"]) as executor:
        backend = get_backend(
            options["backend"], seed=seed, gate_level=options["gate_level"], executor=executor
        )
        ideal = not (backend.capabilities.noisy or backend.capabilities.remote)
        run = Run(
            backend=backend,
            seed=seed,
            confidence=options["confidence"],
            encoding=options["encoding"],
            optimize=options["optimize"]
            or ("simulation" if ideal and not options["target"] else "gates"),
            executor=executor,
            on_forecast=_end_dry_run if options["dry_run"] else None,
            on_progress=options["progress"],
        )
        try:
            return algorithm(run, **request)
        except _DryRunOver as over:
            plan = make_plan(over.forecast, backend, options["target"], options["export"])
            return run.result(kind, cost=cost_of(over.forecast.least), plan=plan)
