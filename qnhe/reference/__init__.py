"""Classical answers by dense linear algebra, to compare with. No solver can import them."""

from qnhe.lazy import exports as _exports

__all__, __getattr__, __dir__ = _exports(
    __name__,
    {
        "qnhe.reference.singular": ["matrix", "sigma_min", "pseudospectrum"],
        "qnhe.reference.spectra": [
            "eigenvalues",
            "condition_number",
            "liouvillian_gap",
            "markov_gap",
            "sensitivity",
        ],
        "qnhe.reference.hermitian": ["energy_levels", "eigenstate_expectation"],
        "qnhe.reference.steady": ["steady_state", "steady_expectation"],
    },
)
