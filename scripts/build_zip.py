"""Build the installable plugin from an allow-list: build_zip.py OUTPUT.zip"""

from __future__ import annotations

import sys
import zipfile
from pathlib import Path

import manual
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
    "plugin/sample/raw/**/*.*",
    "docs/**/*.md",
    "docs/**/*.png",
)


def contents() -> dict[str, bytes]:
    """Each page of the manual also goes as HTML, which the Help buttons open."""
    files = {path.relative_to(ROOT).as_posix(): path.read_bytes() for one in ALLOWED for path in ROOT.glob(one)}
    for name in [name for name in files if name.endswith(".md")]:
        home = "../" * name.count("/") + "README.html"
        files[name.removesuffix("md") + "html"] = manual.page(files[name].decode(), home).encode()
    return files


def build(output: Path) -> None:
    output.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(output, "w") as archive:
        for name, content in sorted(contents().items()):
            # With no dates or owners, the same source gives the same ZIP.
            entry = zipfile.ZipInfo(f"stratakrig/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    build(Path(sys.argv[1]))
    print(sys.argv[1])
