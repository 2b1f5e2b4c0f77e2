"""Eigenvalues, gaps and witnesses from singular-value threshold tests.

Zhang, Zhang, He and Yuan, "Exponential quantum advantages for practical non-Hermitian
eigenproblems".
"""

from qnhe.algorithms.search.enclosures import Enclosure
from qnhe.algorithms.search.gaps import estimate_liouvillian_gap
from qnhe.algorithms.search.objectives import NearPoint
from qnhe.algorithms.search.problem import require_signal
from qnhe.algorithms.search.quadtree import Goal, Quadtree
from qnhe.algorithms.search.results import Chart, chart
from qnhe.algorithms.search.searches import Findings

__all__ = [
    "Chart",
    "Enclosure",
    "Findings",
    "Goal",
    "NearPoint",
    "Quadtree",
    "chart",
    "estimate_liouvillian_gap",
    "require_signal",
]
