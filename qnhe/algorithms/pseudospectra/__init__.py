"""Smallest singular values by Gaussian-filtered search (QSIGS), and what is built on them.

Yang, Leng, Wu and Lin, "Towards End-to-End Quantum Estimation of Non-Hermitian Pseudospectra".
"""
