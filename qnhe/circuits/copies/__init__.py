"""Measurements on two copies of a state, and the state as a vector."""
