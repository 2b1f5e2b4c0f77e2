"""Operators, models and Lindbladians, and reading them from text and files."""
