"""Where oil gathers under a surface: its basins, its closures and their spill points."""
