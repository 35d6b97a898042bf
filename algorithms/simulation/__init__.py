"""Toolbox group: realisations, and their summaries."""
