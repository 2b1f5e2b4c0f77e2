"""Backends whose jobs leave this machine, and must be neither lost nor sent twice."""
