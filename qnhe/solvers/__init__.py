"""The public functions: each checks its arguments, opens a backend and runs an algorithm."""
