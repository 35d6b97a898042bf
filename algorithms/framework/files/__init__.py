"""Where inputs are kept and outputs go, and how files are replaced without loss."""
