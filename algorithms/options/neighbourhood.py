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
            "Most neighbours",
            tr(
                "Leave it unset for a map with no steps: kriging then uses all of up to {:,} samples, and blends "
                "patches beyond that. 0 uses all samples.",
                ALL_SAMPLES_UP_TO,
            ),
            minValue=0,
        ),
        define.integer("MIN_NEIGHBOURS", "Fewest neighbours", "A cell with fewer in reach is no-data.", 1, minValue=0),
        define.number(
            "RADIUS", "Search radius", "In the units of the CRS, along the model's major axis. Unset, no limit."
        ),
        define.integer(
            "SECTORS",
            "Sectors",
            "4 or 8 take the nearest samples from every side of the cell. With 1 and no limit, all samples count.",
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
        "Such as “upper: max=16 radius=800; total: max=0 min=3 sectors=4”. The rest is as set above.",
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
