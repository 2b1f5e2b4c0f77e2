"""Non-Hermitian eigenproblems on quantum circuits, with honest error bars."""

from qnhe.lazy import exports as _exports

__version__ = "0.1.0"

__all__, __getattr__, __dir__ = _exports(
    __name__,
    {
        "qnhe.errors": ["QnheError", "InputError", "RunError"],
        "qnhe.operators.lindbladian": ["Lindbladian"],
        "qnhe.operators.doubled": ["substitute_operator"],
        "qnhe.operators.clock": ["circuit_lindbladian"],
        "qnhe.polynomials.phases": ["phase_factors", "PhaseFactors"],
        "qnhe.circuits.encodings.base": ["BlockEncoding"],
        "qnhe.circuits.encodings.select": ["block_encode"],
        "qnhe.backends.select": ["get_backend"],
        "qnhe.algorithms.result": ["Result", "Cost"],
        "qnhe.solvers.pseudospectra": ["sigma_min", "pseudospectrum", "mixing_time"],
        "qnhe.solvers.experiment": ["exceptional_point_experiment"],
        "qnhe.solvers.runs": ["open_run"],
        "qnhe.solvers.eigenvalues": [
            "eigenvalue",
            "eigenvector",
            "gap",
            "liouvillian_gap",
            "pt_witness",
        ],
        "qnhe.solvers.costs": ["circuit_cost", "encoding_cost", "cost_study", "export_circuits"],
        "qnhe.solvers.ground": ["ground_energy", "eigenstate"],
        "qnhe.solvers.steady": ["steady_expectation", "factor_lindbladian", "ground_expectation"],
        "qnhe.solvers.polynomial": ["generalized_eigenvalues", "polynomial_eigenvalues"],
    },
    submodules=["circuits", "plot", "reference"],
)
