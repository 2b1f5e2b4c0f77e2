"""Time evolution under a Hermitian operator."""
