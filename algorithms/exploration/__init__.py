"""Toolbox group: what the data say before any map."""
