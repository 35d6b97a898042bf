"""The variogram editor: a thin view over `core`."""
