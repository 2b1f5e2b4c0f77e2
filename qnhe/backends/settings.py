"""The settings of each kind of backend, from keywords or a TOML file."""

from __future__ import annotations

import dataclasses
import difflib
import json
import math
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlparse

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.files.content import decode, normalized
from qnhe.resources.tariffs import PUBLISHED, Tariff

Check = Callable[[str, Any], Any]

_SECRET = re.compile("token|key|secret|password|credential", re.IGNORECASE)


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return value


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise InputError(f"{name} must be text, not {value!r}.")
    return value


def _choice(*choices: Any) -> Check:
    def check(name: str, value: Any) -> Any:
        if isinstance(value, bool) or value not in choices:
            raise InputError(
                f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}."
            )
        return choices[choices.index(value)]

    return check


def _rate(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 0.5:
        raise InputError(f"{name} must be at least 0 and under 0.5, not {value!r}.")
    return float(value)


def _fraction(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 0.5:
        raise InputError(
            f"{name} is a fraction of the angle, between -0.5 and 0.5, and cannot be {value!r}."
        )
    return float(value)


def _decoupling(name: str, value: Any) -> str | bool:
    if isinstance(value, bool):
        return value and "XX"
    return str(_choice("XX", "XpXm", "XY4")(name, value))


def _url(name: str, value: Any) -> str:
    parts = urlparse(_text(name, value))
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise InputError(f"{name} must begin with https:// or http:// and name a host.")
    if "@" in parts.netloc or parts.query:
        raise InputError(f"{name} must hold no user, password or query: run folders record it.")
    return str(value)


def _qubits(name: str, value: Any) -> list[int]:
    if isinstance(value, list | tuple | range):
        qubits = [limits.whole(f"Each of {name}", qubit, least=0) for qubit in value]
        if qubits and len(set(qubits)) == len(qubits):
            return qubits
    raise InputError(f"{name} must be a list of distinct qubit numbers, not {value!r}.")


def _aer_options(name: str, value: Any) -> dict[str, Any]:
    from qiskit_aer import AerSimulator

    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a table of AerSimulator's options.")
    for key in value:
        if key in ("noise_model", "seed_simulator", "shots") or key not in AerSimulator().options:
            raise InputError(
                f"{key!r} is not an option of AerSimulator that qnhe passes on. For noise, use "
                "aer:forte or give your own AerSimulator as the backend."
            )
    try:
        return dict(json.loads(json.dumps(dict(value))))
    except TypeError:
        raise InputError(f"{name} may hold only numbers, text and lists.") from None


def _aer_device(name: str, value: Any) -> str:
    from qiskit_aer import AerSimulator

    return str(_choice(*AerSimulator().available_devices())(f"On this machine, {name}", value))


def _price(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
        raise InputError(f"{name} must be a price in US dollars, not {value!r}.")
    return float(value)


def _tariff(name: str, value: Any) -> str | dict[str, float]:
    if isinstance(value, Mapping):
        prices = [field.name for field in dataclasses.fields(Tariff) if field.name != "source"]
        return _checked(dict.fromkeys(prices, _price), f"The table {name}", value)
    return str(_choice(*PUBLISHED)(f"Unless it is a table of prices, {name}", value))


def _actual_rates(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a table of error rates, not {value!r}.")
    return _checked(_RATES, f"The table {name}", value)


_RATES: dict[str, Check] = {
    "one_qubit_error": _rate,
    "two_qubit_error": _rate,
    "readout_error": _rate,
    "readout_error_0_to_1": _rate,
    "readout_error_1_to_0": _rate,
    "pulse_angle_error": _fraction,
    "zz_angle_error": _fraction,
    "dephasing_time": limits.positive,
}
_FORTE: dict[str, Check] = {
    **_RATES,
    "twirling": _flag,
    "composite_pulses": _flag,
    "tariff": _tariff,
    "packing": _flag,
}
_AER: dict[str, Check] = {
    "method": _choice(
        "automatic", "statevector", "density_matrix", "matrix_product_state", "tensor_network"
    ),
    "device": _aer_device,
    "threads": limits.whole,
    "options": _aer_options,
}
_COMPILING: dict[str, Check] = {
    "optimization_level": _choice(0, 1, 2, 3),
    "qubits": _qubits,
    "twirling": _flag,
}
_JOBS: dict[str, Check] = {
    "circuits_per_job": limits.whole,
    "shots_per_job": limits.whole,
    "retry_delay": limits.positive,
    "tariff": _tariff,
}
_IONQ: dict[str, Check] = {
    "gateset": _choice("native", "qis"),
    "debiasing": _flag,
    "noise_model": _text,
    "url": _url,
}
_IBM: dict[str, Check] = {
    "account": _text,
    "instance": _text,
    "fractional_gates": _flag,
    "runtime_twirling": _flag,
    "dynamical_decoupling": _decoupling,
    "max_execution_time": limits.whole,
}

SETTINGS: dict[str, Mapping[str, Check]] = {
    "aer": _AER,
    "aer:forte": {**_FORTE, "actual": _actual_rates, "error_scale": limits.positive, **_AER},
    "ionq": {**_IONQ, **_FORTE, **_JOBS},
    "ibm": {**_IBM, **_COMPILING, **_JOBS},
    "fake": _COMPILING,
    "local": _COMPILING,
    "provider": {**_COMPILING, **_JOBS},
    "braket:forte": {**_COMPILING, **_FORTE, **_JOBS, "gates_per_circuit": limits.whole},
    "braket": {**_COMPILING, **_JOBS},
    "azure:ionq": {
        **_COMPILING,
        **_FORTE,
        **_JOBS,
        "gateset": _IONQ["gateset"],
        "debiasing": _flag,
    },
    "azure": {**_COMPILING, **_JOBS},
    "sampler": _COMPILING,
    "custom": {},
}

INCIDENTAL = frozenset(
    {"threads", "retry_delay", "url", "account", "max_execution_time", "gates_per_circuit"}
)
"""Settings that may change while a run is continued."""


def checked(kind: str, backend: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """``settings`` once they are known to suit this ``kind`` of backend."""
    return _checked(SETTINGS[kind], backend, settings)


def _checked(
    known: Mapping[str, Check], backend: str, settings: Mapping[str, Any]
) -> dict[str, Any]:
    for name in settings.keys() - known.keys():
        if _SECRET.search(name):
            raise InputError(
                f"{name} is not a setting: credentials stay out of settings and run folders. Set "
                "IONQ_API_KEY or QISKIT_IBM_TOKEN, or use a saved IBM account."
            )
        close = difflib.get_close_matches(name, known, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"It has: {', '.join(known) or 'none'}."
        raise InputError(f"{backend} has no setting {name!r}. {hint}")
    return {name: known[name](name, value) for name, value in sorted(settings.items())}


def read_settings(path: Path) -> tuple[str, dict[str, Any]]:
    """The backend that a TOML file names, and its other keys."""
    try:
        text = decode(path.read_bytes())
        if text is None:
            raise ValueError("it is not text")
        settings = tomllib.loads(normalized(text))
    except OSError as error:
        raise InputError(f"Cannot read the backend file {path}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"The backend file {path} is not valid TOML: {error}.") from None
    name = settings.pop("backend", None)
    if not isinstance(name, str) or name.endswith(".toml"):
        raise InputError(f'{path} must name its backend, as in: backend = "ionq:forte-1"')
    return name, settings
