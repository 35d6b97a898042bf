"""Take the manual's screenshots in the real QGIS window, from installing the ZIP to a map: screenshots.py FOLDER

The README's sheet, demo.png, goes beside that folder.
"""

from __future__ import annotations

import sys
from pathlib import Path

from checkout import ROOT
from qgis_profile import run_in_window

if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    variables = {"TOUR_FOLDER": str(folder), "TOUR_ZIP": str(ROOT / "dist" / "stratakrig.zip")}
    sys.exit(run_in_window(Path(__file__).resolve().with_name("tour.py"), variables, *sys.argv[2:]))
