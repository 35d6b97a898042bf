"""The page of the manual that each algorithm's Help button opens."""

from __future__ import annotations

from pathlib import Path

FOLDER = Path(__file__).parents[2] / "docs"
# By an algorithm's id, or else by its group's.
PAGES = {
    "files": "files",
    "wells": "wells",
    "exploration": "variography",
    "variography": "variography",
    "estimation": "kriging",
    "depth": "depth",
    "layers": "layers",
    "simulation": "simulation",
    "volumes": "volumes",
    **dict.fromkeys(("calibration", "crossvariogram", "externaldrift", "cokriging", "collocatedcokriging"), "seismic"),
    "comparemethods": "choosing",
    "fillgaps": "faults",
    "fieldvolumes": "volumes",
    "depthmap": "seismic",
    "layervolumes": "layers",
    "porosityrange": "simulation",
    "simulatelayers": "layers",
    "mapsheet": "sheets",
    "crosssection": "sheets",
}


def help_url(name: str, group: str) -> str:
    """The ZIP has each page as HTML. A clone has only its Markdown."""
    pages = (PAGES.get(name), PAGES.get(group), "reference")
    paths = (FOLDER / f"{page}.{kind}" for page in pages if page for kind in ("html", "md"))
    return next((path for path in paths if path.is_file()), FOLDER).absolute().as_uri()
