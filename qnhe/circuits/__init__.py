"""Pure builders of Qiskit circuits."""

from qnhe.lazy import exports as _exports

__all__, __getattr__, __dir__ = _exports(
    __name__,
    {
        "qnhe.circuits.transforms": ["qsvt"],
        "qnhe.circuits.amplification": ["amplify"],
    },
)
