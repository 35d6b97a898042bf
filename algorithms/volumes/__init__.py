"""Traps and volumes in place."""
