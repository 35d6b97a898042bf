"""Samples, grids, rasters and drifts."""
