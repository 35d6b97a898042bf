"""Variogram models: their structures, their text, and their covariances."""
