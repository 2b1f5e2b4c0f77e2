"""Eigenvalues, gaps and witnesses from singular-value threshold tests.

Zhang, Zhang, He and Yuan, "Exponential quantum advantages for practical non-Hermitian
eigenproblems".
"""

from qnhe.algorithms.search.balancing import (
    BALANCING,
    Balancer,
    DiskFamily,
    balanced_on_disk,
    encode_each,
)
from qnhe.algorithms.search.enclosures import Enclosure, are_disjoint
from qnhe.algorithms.search.exploring import explore
from qnhe.algorithms.search.gaps import estimate_liouvillian_gap, witness_complex_eigenvalue
from qnhe.algorithms.search.goal import Goal
from qnhe.algorithms.search.multiplicities import Entry, count_multiplicities
from qnhe.algorithms.search.objectives import NearPoint
from qnhe.algorithms.search.outlooks import quadtree_outlook
from qnhe.algorithms.search.problem import obstacle, remedy, require_signal
from qnhe.algorithms.search.quadtree import Quadtree
from qnhe.algorithms.search.results import Chart, WitnessResult, chart, with_multiplicities
from qnhe.algorithms.search.searches import Findings

__all__ = [
    "BALANCING",
    "Balancer",
    "Chart",
    "DiskFamily",
    "Enclosure",
    "Entry",
    "Findings",
    "Goal",
    "NearPoint",
    "Quadtree",
    "WitnessResult",
    "are_disjoint",
    "balanced_on_disk",
    "chart",
    "count_multiplicities",
    "encode_each",
    "estimate_liouvillian_gap",
    "explore",
    "obstacle",
    "quadtree_outlook",
    "remedy",
    "require_signal",
    "with_multiplicities",
    "witness_complex_eigenvalue",
]
