"""Take the manual's screenshots in the real QGIS window, from installing the ZIP to a map: screenshots.py FOLDER"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from checkout import ROOT

if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "QT_"))}
    environment |= {"TOUR_FOLDER": str(folder), "TOUR_ZIP": str(ROOT / "dist" / "stratakrig.zip")}
    with tempfile.TemporaryDirectory() as home:
        # No news feed and no check for updates: the tour needs no network.
        offline = Path(home) / "settings.ini"
        offline.write_text("[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[qgis]\ncheckVersion=false\n")
        qgis = [
            "qgis",
            "--nologo",
            "--noversioncheck",
            "--profiles-path",
            home,
            "--globalsettingsfile",
            offline,
            *sys.argv[2:],
        ]
        command = ["xvfb-run", "-a", "-s", "-screen 0 1400x900x24", *qgis, "--code", ROOT / "scripts" / "tour.py"]
        sys.exit(subprocess.run(command, env=environment | {"XDG_RUNTIME_DIR": home}, timeout=180).returncode)
