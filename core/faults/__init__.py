"""Faults as geometry: traces and polygons, lines of sight, blocks, the shapes of throws, and gaps in a horizon."""
