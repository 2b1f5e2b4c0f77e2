"""What a circuit costs on a target, at any size and without unrolling it."""
