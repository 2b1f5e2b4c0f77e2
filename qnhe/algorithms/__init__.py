"""Choosing circuits, reading counts, and returning estimates with error bars."""
