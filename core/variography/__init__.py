"""Variogram models, their text, their estimators and their fit."""
