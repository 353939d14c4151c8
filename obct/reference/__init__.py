"""A plain solver, to learn the algorithm from and to check the others against."""
