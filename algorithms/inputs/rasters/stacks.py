"""Rasters as layers, surfaces or realisations. One that says it is something else is refused."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ....core import InputError
from ....core.data.quantities import Quantity
from ....core.runtime.language import tr
from ....core.runtime.wording import counted
from ...framework import define
from ...framework.contents import Content, Role
from ...framework.run import Run
from ..crs import RunCrs
from .raster_input import Band, described_bands

# From another program, a stack with this many bands of one name is taken for realisations.
MOST_UNNAMED_LAYERS = 29


def realisation_parameter() -> define.Definition:
    help = tr("For rasters that hold realisations: the number of the one to use.")
    return define.integer("REALISATION", "Realisation to use", help, minValue=1)


def thicknesses(run: Run, parameter: str, crs: RunCrs) -> list[Band]:
    """A band a layer."""
    bands = [band for stack in described_bands(run, parameter, crs) for band in _one_realisation(run, stack)]
    require_quantity(run, parameter, bands, (Quantity.THICKNESS,), tr("thicknesses"))
    return bands


def one_map(run: Run, parameter: str, crs: RunCrs, *, surface: bool, any_realisation: bool = False) -> Band:
    """A surface, or else a thickness. Of several, the first."""
    (stack,) = described_bands(run, parameter, crs, surfaces=surface)
    bands = stack if any_realisation else _one_realisation(run, stack)
    if len(bands) > 1:
        run.note(tr("{} has {} bands. The first is used.", run.rasters(parameter)[0].name, len(bands)))
    wanted = (Quantity.DEPTH, Quantity.ELEVATION) if surface else (Quantity.THICKNESS,)
    require_quantity(run, parameter, bands[:1], wanted, tr("depths or elevations") if surface else tr("thicknesses"))
    return bands[0]


def realisations(run: Run, parameter: str, crs: RunCrs) -> list[Band]:
    """Those of one layer, which VARIABLE names if there are several."""
    (bands,) = described_bands(run, parameter, crs)
    if len({band.content.layer for band in bands if band.content.role is Role.MAP}) > 1:
        raise InputError(
            tr(
                "The bands of {} are different maps ({}, {}…), not realisations of one. Give the output of a "
                "simulation.",
                run.label(parameter),
                bands[0].raster.name,
                bands[1].raster.name,
            )
        )
    groups: dict[str, list[Band]] = {}
    for band in bands:
        groups.setdefault(_stem(band).casefold(), []).append(band)
    wanted = run.text("VARIABLE").strip().casefold()
    if wanted in groups and wanted:
        return groups[wanted]
    if wanted or (len(groups) > 1 and (len(groups) < len(bands) or bands[0].content.role is Role.REALISATION)):
        raise InputError(
            tr("The raster holds several layers: {}. Choose one in {}.", ", ".join(groups), run.label("VARIABLE"))
        )
    return bands


def _stem(band: Band) -> str:
    return band.content.layer or re.sub(r"[\s_]*\d+$", "", band.raster.name)


def _one_realisation(run: Run, bands: list[Band]) -> list[Band]:
    if bands[0].content.role is None and len(bands) > MOST_UNNAMED_LAYERS * len(set(map(_stem, bands))):
        count = len(bands) // len(set(map(_stem, bands)))
        bands = [
            band._replace(content=replace(band.content, layer=_stem(band), realisation=place % count + 1))
            for place, band in enumerate(bands)
        ]
    numbers = {band.content.realisation for band in bands} - {None}
    if not numbers:
        return bands
    chosen = run.integer("REALISATION") or (next(iter(numbers)) if len(numbers) == 1 else None)
    if chosen not in numbers:
        raise InputError(
            tr(
                "“{}” has {}, which are alternatives and not layers. Choose one of them in {}, or take their range "
                "with “Summarise realisations”.",
                _stem(bands[0]),
                counted(len(numbers), "realisation"),
                run.label("REALISATION"),
            )
        )
    return [
        Band(replace(band.raster, name=_stem(band)), band.content)
        for band in bands
        if band.content.realisation == chosen
    ]


def require_quantity(run: Run, parameter: str, bands: Sequence[Band], wanted: Sequence[Quantity], words: str) -> None:
    """A time among lengths is left to the check of the units, which knows its remedy."""
    for raster, content in bands:
        is_left = content.role is None or (content.quantity is Quantity.TIME and not wanted[0].is_property)
        if content.role is Role.UNCERTAINTY or not (is_left or content.quantity in (None, *wanted)):
            raise _wrong_kind(raster.name, content, run.label(parameter), words)


def _wrong_kind(name: str, content: Content, label: str, wanted: str) -> InputError:
    kind = (
        tr("uncertainty")
        if content.quantity is None or content.role is Role.UNCERTAINTY
        else tr(content.quantity.value)
    )
    return InputError(
        tr(
            "“{}” is a map of {}, but {} takes {}. Choose another raster. If it is the right one, make it again with "
            "“The value is” set under the advanced parameters.",
            name,
            kind,
            label,
            wanted,
        )
    )
