"""The MODEL parameter: a model's text, or a file that holds it."""

from __future__ import annotations

import os
import re
from pathlib import Path

from qgis.core import QgsProcessingOutputString

from ...core import InputError, Model, parse_model
from ...core.formats.library import find_entry, is_model
from ...core.formats.model_file import model_file_text, read_model_file
from ...core.runtime.language import tr
from ..framework import define
from ..framework.files.storage import Storage
from ..framework.run import Run
from ..framework.settings import library_path


def parameter(example: str = "0.05 nug + 0.59 sph(900)", more: str = "") -> define.Definition:
    return define.text(
        "MODEL",
        "Variogram model (leave empty to fit one)",
        tr(
            "Text such as “{}”, a name in the library, or the path of a file. Ranges are practical ranges, in "
            "the units of the CRS. {}",
            example,
            more,
        ).strip(),
    )


def output() -> QgsProcessingOutputString:
    return QgsProcessingOutputString("MODEL_USED", tr("Model used"))


def file_output() -> define.Definition:
    return define.file_output(
        "OUTPUT_MODEL",
        "Model file",
        "A text file that can be given wherever a model is asked for.",
        "Text files (*.txt)",
        by_default=False,
    )


def write_file(run: Run) -> None:
    path = run.stage("OUTPUT_MODEL") if run.results["MODEL_USED"] else None
    if path is not None:
        path.write_text(model_file_text(run.results["MODEL_USED"]), encoding="utf-8")


def model_text(run: Run) -> str:
    """'' asks for a fit."""
    text = run.text("MODEL").strip()
    path = os.path.expanduser(text.strip('"')) if "\0" not in text else ""
    if os.path.isfile(path):
        run.staging.protect(Storage(path))
        content = read_model_file(Path(path))
        if not content.strip():
            raise InputError(
                tr("The model file {} is empty. Put a model in it, or leave the model empty to fit one.", path)
            )
        return content
    if re.match(r"([A-Za-z]:|\.{0,2})[\\/]", path) or re.search(r"\w\.[A-Za-z]{2,5}$", path):
        raise InputError(tr("There is no model file {}. Check the path, or type the model itself.", path))
    return _from_library(run, text) or text


def _from_library(run: Run, name: str) -> str:
    """'' for a text that is a model, or is meant to be one."""
    if not name or "(" in name or "?" in name or is_model(name):
        return ""
    run.staging.protect(Storage(str(library_path())))
    entry = find_entry(library_path(), name)
    if entry is None:
        if re.match(r"[-+.\d]|.*:", name):
            return ""
        raise InputError(
            tr("“{}” is neither a model nor a name in the library, {}. Check its spelling.", name, library_path())
        )
    unit = entry.get("unit")
    run.note(tr("“{}” in the library is {}.", entry["name"], entry["model"]))
    if unit and run.length_unit and run.length_unit != unit:
        run.warn(
            tr(
                "The ranges of “{}” are in {}, but this run measures in {}. They are not converted.",
                entry["name"],
                unit,
                run.length_unit,
            )
        )
    return str(entry["model"])


def typed_model(run: Run) -> Model | None:
    text = model_text(run)
    return parse_model(text, run.text("FIELD")) if text else None
