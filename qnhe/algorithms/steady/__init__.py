"""Ground states of L†L by dissipation, after Shang, Chen, Lu, Pan and Chen."""
