"""The sequential generator of Gaussian fields: a path through the cells, its weights, and the random numbers."""
