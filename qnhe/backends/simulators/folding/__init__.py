"""Exact simulation that folds a circuit's repeated structure instead of unrolling it.

Every fold is computed from what the circuit holds, its sub-gates and phases, and never from the
function that it approximates.
"""
