"""Kriging, cokriging, simulation and the rest, as presets of the one model."""
