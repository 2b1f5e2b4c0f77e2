"""Chebyshev approximations and the phase factors that realise them."""
