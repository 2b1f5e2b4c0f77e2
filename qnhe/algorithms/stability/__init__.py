"""The stability radius and the pseudospectral abscissa, by global searches over σ_min."""
