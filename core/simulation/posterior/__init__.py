"""What the wells leave unknown in a simulation: the histogram, the mean, the sill and the model."""
