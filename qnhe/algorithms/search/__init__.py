"""Eigenvalues, gaps and witnesses from singular-value threshold tests.

Zhang, Zhang, He and Yuan, "Exponential quantum advantages for practical non-Hermitian
eigenproblems".
"""
