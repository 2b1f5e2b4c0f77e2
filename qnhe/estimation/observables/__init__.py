"""Expectation values on a prepared, post-selected state."""
