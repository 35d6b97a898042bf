"""Statistics that ignore where the samples are."""
