"""From counts to intervals: risk, noise, signals, threshold tests and observables."""
