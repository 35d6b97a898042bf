"""Plane geometry for faults: segments, their network, middle lines, lines of sight and stepped surfaces."""
