"""Toolbox group: layers, surfaces and volumes."""
