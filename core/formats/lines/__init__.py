"""Fault polygons, traces and outlines in other programs' text files."""
