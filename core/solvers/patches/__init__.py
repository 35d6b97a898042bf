"""Kriging with more samples than one system can hold."""
