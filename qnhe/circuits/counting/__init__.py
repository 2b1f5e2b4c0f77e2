"""Gate counts from a circuit's structure."""
