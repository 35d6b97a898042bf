"""The stack as one random model: its trend, its residual fields, their fit, and their kriging."""
