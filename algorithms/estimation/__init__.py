"""Toolbox group: maps and point estimates."""
