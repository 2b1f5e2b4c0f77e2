"""Smallest singular values by Gaussian-filtered search (QSIGS), and what is built on them.

Yang, Leng, Wu and Lin, "Towards End-to-End Quantum Estimation of Non-Hermitian Pseudospectra".
"""

from qnhe.algorithms.pseudospectra.grid import PseudospectrumResult, map_singular_values

__all__ = ["PseudospectrumResult", "map_singular_values"]
