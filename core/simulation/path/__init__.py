"""A Gaussian field drawn cell by cell: the path, its kriging weights and their stability, and the random numbers."""
