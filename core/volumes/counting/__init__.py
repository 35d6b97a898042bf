"""The rock and the hydrocarbon of one realisation, for all its draws at once."""
