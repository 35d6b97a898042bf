"""How results appear in the QGIS window."""
