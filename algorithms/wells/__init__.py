"""Tops, heads, surveys and logs."""
