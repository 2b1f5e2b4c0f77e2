"""The gates that every circuit is made of: lazy wrappers, sequences, states and logic."""
