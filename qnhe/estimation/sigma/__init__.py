"""Bracketing smallest singular values. Algorithms ask through :mod:`.bracketing`."""
