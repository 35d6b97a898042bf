"""Samples, grids and rasters."""
