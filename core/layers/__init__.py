"""Layers: from tops to thicknesses that add up, surfaces and volumes."""
