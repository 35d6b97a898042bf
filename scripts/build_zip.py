"""Build the installable plugin from an allow-list: build_zip.py OUTPUT.zip"""

from __future__ import annotations

import sys
import zipfile
from pathlib import Path

from checkout import ROOT

ALLOWED = (
    "__init__.py",
    "metadata.txt",
    "README.md",
    "LICENSE",
    "core/**/*.py",
    "algorithms/**/*.py",
    "plugin/**/*.py",
    "plugin/**/*.svg",
    "plugin/models/*.model3",
    "plugin/translations/*.json",
    "plugin/sample/*.geojson",
    "plugin/sample/*.csv",
    "plugin/sample/*.tif",
    "docs/**/*.md",
    "docs/**/*.png",
)


def build(output: Path) -> None:
    output.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(output, "w") as archive:
        for path in sorted({path for pattern in ALLOWED for path in ROOT.glob(pattern)}):
            # With no dates or owners, the same source gives the same ZIP.
            entry = zipfile.ZipInfo(f"stratakrig/{path.relative_to(ROOT).as_posix()}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    build(Path(sys.argv[1]))
    print(sys.argv[1])
