"""From raster layers to `core.Raster`."""
