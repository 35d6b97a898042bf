"""Toolbox group: other programs' files."""
