"""Jumps, Lindblad evolution and dissipative preparation."""
