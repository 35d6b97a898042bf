"""Grid and horizon files."""
