"""Depth conversion."""
