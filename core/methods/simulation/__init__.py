"""Sequential Gaussian simulation, and what is made of its realisations."""
