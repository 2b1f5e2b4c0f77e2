"""Backends that run on this machine."""
