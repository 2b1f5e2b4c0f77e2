"""Signals that are mixtures of cosines, and three ways to find their angles."""
