"""Circuits for generalised and polynomial eigenvalue problems.

Shao and Liu, "Quantum algorithms for the polynomial eigenvalue problems".
"""
