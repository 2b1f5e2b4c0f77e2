"""Lindbladians, their models, and the algebra of their vectorised form."""
