"""Maps for printing."""
