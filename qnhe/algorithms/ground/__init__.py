"""Energies and eigenstates of Hermitian operators: Sun and Su, "Quantum Heaviside Eigen Solver"."""
