"""Phase estimation, and the Dirac and Heaviside filters on energy."""
