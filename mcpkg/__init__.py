"""A Monte Carlo course as one reproducible run."""
