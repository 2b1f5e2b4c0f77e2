"""Generalised and polynomial eigenvalue problems."""
