"""From a Hamiltonian to a Lindbladian, classically, by the XL method."""

from qnhe.algorithms.factoring.factor import factor as factorize
from qnhe.algorithms.factoring.factorization import Factorization
from qnhe.algorithms.factoring.linear_forms import block

__all__ = ["Factorization", "block", "factorize"]
