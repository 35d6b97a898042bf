"""Stratakrig: the QGIS plugin's entry point. The numerics are in `stratakrig.core`, which needs no QGIS."""


def classFactory(iface: object) -> object:
    """Called by QGIS to load the plugin."""
    from .plugin.translation import load_language

    load_language()
    from .plugin.plugin import StratakrigPlugin

    return StratakrigPlugin(iface)
