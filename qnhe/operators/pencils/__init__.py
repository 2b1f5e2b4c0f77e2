"""Matrix polynomials and their balancing."""
