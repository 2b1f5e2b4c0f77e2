"""The memory that folds share."""

from qnhe.cache import Cache

FOLDS = Cache(256 << 20)
"""Matrices, subspaces and prepared states, keyed by content and shared by the whole process."""
