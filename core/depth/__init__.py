"""Velocity laws, and the depth conversion of a stack of horizons."""
