"""What stands around a backend: rounds, run folders, spending, workers, readout correction."""
