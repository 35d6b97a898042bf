"""The parameters of the moving neighbourhood."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from ...core import InputError, Neighbourhood
from ...core.runtime.language import tr
from ...core.solvers.neighbourhood import ALL_SAMPLES_UP_TO
from ..framework import define
from ..framework.run import Run

KEYS = {"max": "maximum", "min": "minimum", "sectors": "sectors", "radius": "radius"}
SETTING = rf"({'|'.join(KEYS)})\s*=\s*([0-9]{{1,12}}(?:\.[0-9]+)?)"


def parameters() -> Iterable[define.Definition]:
    return define.advanced(
        define.integer(
            "MAX_NEIGHBOURS",
            "Maximum number of neighbours",
            tr(
                "Leave it empty for a map with no steps. Kriging then uses all the samples if there are up to {:,}, "
                "and blends overlapping patches if there are more. 0 always uses all the samples.",
                ALL_SAMPLES_UP_TO,
            ),
            minValue=0,
        ),
        define.integer(
            "MIN_NEIGHBOURS",
            "Minimum number of neighbours",
            "A cell with fewer samples within the search radius is left empty.",
            1,
            minValue=0,
        ),
        define.number(
            "RADIUS", "Search radius", "In the units of the CRS, along the model's major axis. By default, no limit."
        ),
        define.integer(
            "SECTORS",
            "Number of search sectors",
            "With 4 (quadrants) or 8 (octants), the nearest samples are taken from every side of the cell. With 1, "
            "their direction does not matter.",
            1,
            minValue=0,
            maxValue=36,
        ),
    )


def read(run: Run) -> Neighbourhood:
    minimum, sectors = run.integer("MIN_NEIGHBOURS") or 1, run.integer("SECTORS") or 1
    return Neighbourhood(run.integer("MAX_NEIGHBOURS"), minimum, run.number("RADIUS"), sectors)


def overrides_parameter() -> define.Definition:
    return define.text(
        "NEIGHBOURHOODS",
        "Neighbourhoods by layer",
        "A search of its own for some layers, such as “upper: max=16 radius=800; total: max=0 min=3 sectors=4”. "
        "What you leave out keeps the settings above.",
    )


def read_each(run: Run, names: Sequence[str]) -> list[Neighbourhood]:
    chosen = {name.casefold(): read(run) for name in names}
    for entry in filter(str.strip, run.text("NEIGHBOURHOODS").split(";")):
        label, _, settings = entry.rpartition(":")
        label, pairs = label.strip().casefold(), re.findall(SETTING, settings.lower())
        if label not in chosen or not pairs or re.sub(SETTING, "", settings.lower()).strip(" ,"):
            raise InputError(
                tr(
                    "Cannot read “{}” in {}. Write one of {}, a colon, and then any of max=, min=, sectors= "
                    "and radius=.",
                    entry.strip(),
                    run.label("NEIGHBOURHOODS"),
                    ", ".join(names),
                )
            )
        changes: dict[str, Any] = {
            KEYS[key]: float(value) if key == "radius" else int(float(value)) for key, value in pairs
        }
        chosen[label] = replace(chosen[label], **changes)
    return list(chosen.values())
