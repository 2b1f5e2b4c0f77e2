"""Speed, memory and gate-count targets, each measured in one run."""
