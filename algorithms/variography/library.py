"""stratakrig:savemodel and stratakrig:listmodels"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from qgis.core import QgsProcessingOutputString

from ...core import InputError
from ...core.formats.library import read_entries, save_entry
from ...core.models.text import without_comments
from ...core.runtime.language import tr
from ..framework import define, settings
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..options import models
from ..outputs.table_output import write_table

UNITS = {"Metres": "m", "Feet": "ft"}


def _tags(run: Run) -> list[str]:
    return [tag.strip() for tag in re.split("[;,]", run.text("TAGS")) if tag.strip()]


class SaveModelAlgorithm(Algorithm):
    ID = "savemodel"
    TITLE = "Save a model to the library"
    GROUP = Group.VARIOGRAPHY
    HELP = (
        "Saves a variogram model, such as one from a well-drilled field or an outcrop, under a name. You can then "
        "type that name wherever a model is asked for. To share the library, choose the same file for everyone in "
        "Processing's options, under Stratakrig.\n"
        "An analogue can give you the shape and the ranges, but its sill rarely suits your field."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.text("NAME", "Name", "Letter case does not matter.")
        yield define.text("MODEL", "Variogram model", "Its text, or the path of a file that holds it.")
        yield define.text("TAGS", "Tags", "Such as “turbidite; channel; porosity”.")
        yield define.text("NOTE", "Note", "Where it comes from.")
        yield define.choice(
            "UNIT",
            "Unit of its ranges",
            "You are warned if the model is later used with distances in another unit.",
            list(UNITS),
        )
        yield define.boolean(
            "REPLACE", "Replace a model of that name", "If this is off and the name is taken, nothing is saved.", False
        )
        yield QgsProcessingOutputString("LIBRARY", tr("The library's file"))

    def check(self, run: Run) -> None:
        if not (run.text("NAME").strip() and models.model_text(run)):
            raise InputError(tr("Give both a name and a model."))

    def execute(self, run: Run) -> None:
        path, text = settings.library_path(), " ".join(without_comments(models.model_text(run)).split())
        entry = {"name": run.text("NAME").strip(), "model": text, "tags": _tags(run), "note": run.text("NOTE")}
        save_entry(path, entry | {"unit": run.choice("UNIT", list(UNITS.values()))}, run.flag("REPLACE"), run.progress)
        run.note(tr("Saved in {}.", path))
        run.results["LIBRARY"] = str(path)


class ListModelsAlgorithm(Algorithm):
    ID = "listmodels"
    TITLE = "List the library's models"
    GROUP = Group.VARIOGRAPHY
    HELP = "Lists the saved variogram models that have all the tags given.\nThe library starts empty."

    def definitions(self) -> Iterable[Any]:
        yield define.text("TAGS", "Tags", "Separated by semicolons. By default, every model.")
        yield define.table_output("OUTPUT", "Models", "One row for each model: name, model, tags, unit, note.")

    def execute(self, run: Run) -> None:
        path, wanted = settings.library_path(), {tag.casefold() for tag in _tags(run)}
        every = read_entries(path)
        entries = [one for one in every if wanted <= {str(tag).casefold() for tag in one.get("tags", [])}]
        if entries:
            run.note(tr("Found {} of the {} models in {}.", len(entries), len(every), path))
        else:
            run.note(tr("No model in {} has all these tags.", path) if every else tr("The library {} is empty.", path))
        table = {key: [str(one.get(key, "")) for one in entries] for key in ("name", "model", "tags", "unit", "note")}
        write_table(
            run,
            "OUTPUT",
            table | {"tags": ["; ".join(map(str, one.get("tags", []))) for one in entries]},
            title=tr("Variogram library"),
        )
