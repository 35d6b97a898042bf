"""Toolbox group: variograms and their models."""
