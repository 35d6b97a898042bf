"""Traps, and the volumes in them."""
