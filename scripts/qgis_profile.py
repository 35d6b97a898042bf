"""`qgis_process` in a fresh profile that holds only this plugin."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from checkout import ROOT

# QGIS takes its Python from the first python3 on the path, and needs its own, which lies beside it.
SEARCH_PATH = os.pathsep.join([str(Path(shutil.which("qgis") or "/usr/bin/qgis").parent), os.environ["PATH"]])


class Profile:
    """Installs `archive` under `home`, or else links this checkout there as `folder`, as a clone would be."""

    def __init__(self, home: Path, archive: Path | None = None, folder: str = "stratakrig") -> None:
        plugins = home / "profiles" / "default" / "python" / "plugins"
        plugins.mkdir(parents=True)
        if archive is None:
            (plugins / folder).symlink_to(ROOT)
        else:
            with zipfile.ZipFile(archive) as files:
                files.extractall(plugins)
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")} | {
            "PATH": SEARCH_PATH,
            "QGIS_CUSTOM_CONFIG_PATH": str(home),
            "XDG_RUNTIME_DIR": str(home),
            "QT_QPA_PLATFORM": "offscreen",
        }
        self.call("plugins", "enable", folder)

    def call(self, *arguments: str, folder: Path | None = None) -> str:
        # Debian 12's wrapper script passes an option that its own binary refuses.
        program = shutil.which("qgis_process.bin") or "qgis_process"
        done = subprocess.run(
            [program, *arguments], env=self.environment, cwd=folder, capture_output=True, text=True, check=False
        )
        if done.returncode:
            raise RuntimeError(f"qgis_process {' '.join(arguments)} failed:\n{done.stdout}\n{done.stderr}")
        return done.stdout

    def run(self, algorithm: str, **parameters: Any) -> dict[str, Any]:
        lists = {name: value if isinstance(value, list) else [value] for name, value in parameters.items()}
        pairs = (f"{name}={value}" for name, values in lists.items() for value in values)
        answer = self.call("--json", "run", algorithm, "--", *pairs)
        return json.loads(answer[answer.index("{") :])["results"]


def run_in_window(script: Path, variables: dict[str, str], *options: str, profiles: Path | None = None) -> int:
    """Run a script inside the real QGIS window, on a virtual screen. Gives its exit status.

    The profile is a fresh one, unless a folder of `profiles` is given. QGIS's temporary files never outlive the call.
    """
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "QT_"))}
    with tempfile.TemporaryDirectory() as home:
        # No news feed and no check for updates, so no network is needed.
        offline = Path(home) / "settings.ini"
        offline.write_text("[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[qgis]\ncheckVersion=false\n")
        qgis = ["qgis", "--nologo", "--noversioncheck", "--globalsettingsfile", str(offline)]
        qgis += ["--profiles-path", str(profiles or home), *options, "--code", str(script)]
        command = ["xvfb-run", "-a", "-s", "-screen 0 1400x900x24", *qgis]
        own = {"XDG_RUNTIME_DIR": home, "TMPDIR": home, "PATH": SEARCH_PATH, "PYTHONPATH": str(ROOT / "scripts")}
        return subprocess.run(command, env=environment | own | variables, timeout=900).returncode
