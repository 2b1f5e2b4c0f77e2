"""Pure builders of Qiskit circuits."""

from qnhe.lazy import exports as _exports

__all__, __getattr__, __dir__ = _exports(
    __name__,
    {
        "qnhe.circuits.encodings.algebra": [
            "adjoint",
            "scale",
            "linear_combination",
            "product",
            "tensor",
        ],
        "qnhe.circuits.encodings.select": ["encode_shifts"],
        "qnhe.circuits.transforms": ["qsvt"],
        "qnhe.circuits.amplification": ["amplify"],
        "qnhe.circuits.dirac": ["coin", "dirac_filter"],
        "qnhe.circuits.counters": ["freezing"],
        "qnhe.circuits.heaviside": ["heaviside_filter"],
        "qnhe.circuits.two_way": ["two_way_evolution"],
        "qnhe.circuits.lindblad": ["lindblad_evolution"],
        "qnhe.circuits.overlaps": ["hadamard_test", "swap_test"],
        "qnhe.circuits.vectorized": ["density_encoding", "vectorized_state"],
    },
)
