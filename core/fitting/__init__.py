"""Fitting a variogram model to data."""
