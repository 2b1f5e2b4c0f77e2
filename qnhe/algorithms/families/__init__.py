"""Questions about a family of operators: a scan, and the threshold of PT symmetry."""
