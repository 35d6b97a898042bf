"""The time horizons, with their surfaces' names, velocities and errors."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ...core import InputError
from ...core.data.quantities import (
    FOOT,
    METRE,
    MILLISECOND,
    SECOND,
    Dimension,
    Measure,
    Quantity,
    Unit,
    is_two_way,
    unit_named,
)
from ...core.depth.horizons import Horizon
from ...core.depth.laws import Law, Velocity, parse_velocities
from ...core.formats import names as usual
from ...core.formats.numbers import parse_numbers
from ...core.runtime.language import tr
from ..framework import define
from ..framework.contents import Role
from ..framework.run import Run
from ..framework.snapshots import RasterSnapshot
from ..inputs.crs import RunCrs
from ..inputs.measures import band_like, band_measure, with_choice
from ..inputs.rasters.band_cells import data_bands
from ..inputs.rasters.raster_input import Band, described_bands, open_dataset
from ..inputs.surface_names import match_surfaces

TIME = ("twt", "twtt", "time", "owt", "tempo", "tiempo", "z")
LAWS = {
    "Choose by cross-validation": None,
    "Constant": Law.CONSTANT,
    "V0 + kz": Law.LINEAR,
    "V0 + k(z − z0)": Law.FROM_TOP,
    "Scaled seismic velocity": Law.SEISMIC,
}


def parameters() -> Iterable[define.Definition]:
    yield define.rasters("TIMES", "Time horizons", "From the top down. Each band is a horizon.", optional=False)
    yield define.text(
        "TIME_SURFACES",
        "Surface that each horizon follows",
        "The picks' name for each horizon, separated by semicolons. By default, the rasters' names tell.",
    )
    yield define.number(
        "DATUM",
        "Seismic datum",
        "The height of time zero above sea level, in the depths' unit. By default 0, unless the wells disagree.",
    )
    yield define.choice(
        "LAW",
        "Velocity law",
        "It applies to every interval. Cross-validation keeps the simpler law unless the wells favour another.",
        list(LAWS),
    )


def options() -> Iterable[define.Definition]:
    return define.advanced(
        define.text(
            "VELOCITIES",
            "Laws and priors of the intervals",
            "For the interval above each horizon, separated by semicolons, as in “constant, V0 = 1900 ± 100; Base: "
            "V0+kz, k = 0.4”. A value with no ± is fixed. With no wells, every interval needs a V0.",
        ),
        define.rasters(
            "SEISMIC_VELOCITIES",
            "Seismic interval velocities",
            "A map for the interval above each horizon, in their order, or named after its surface.",
        ),
        define.text(
            "TIME_ERRORS",
            "Errors of the horizons",
            "Standard deviations in the times' unit: one, or one each with semicolons. By default, they are fitted.",
        ),
        define.rasters("TIME_ERROR_MAPS", "Maps of those errors", "One each, in order, or named after their surfaces."),
        define.choice(
            "TIME_UNIT",
            "Unit of the times",
            "By default, the one that each horizon states. Otherwise it is guessed from the times and the picks.",
            ["Detect automatically", "Milliseconds", "Seconds"],
        ),
        define.choice(
            "TIME_KIND",
            "The times are",
            "Two-way, unless their names or the velocities say otherwise.",
            ["Detect automatically", "Two-way", "One-way"],
        ),
        define.choice(
            "DEPTH_UNIT",
            "Unit of thickness and depth",
            "By default, the one that the picks state. Otherwise it is guessed from the CRS and the velocities.",
            ["Detect automatically", "Metres", "Feet"],
        ),
    )


def _time_bands(run: Run, layer: RasterSnapshot) -> dict[int, str]:
    """The names of a raster's horizons, by their places among its bands. An export may hold other attributes too."""
    dataset = open_dataset(run, layer)
    names = [dataset.GetRasterBand(band).GetDescription() or f"{layer.name} {band}" for band in data_bands(dataset)]
    time = usual.find(names, TIME) if len(names) > 1 else 0
    if time is not None and len(names) > 1:
        run.note(tr("Of the bands of {}, only “{}” is used.", layer.name, names[time]))
    return dict(enumerate(names)) if time is None else {time: layer.name}


def given_names(run: Run) -> list[str]:
    """A name for each horizon: the user's, or else its raster's or its band's."""
    own = [name for layer in run.rasters("TIMES") for name in _time_bands(run, layer).values()]
    return typed_names(run, "TIME_SURFACES", own)


def typed_names(run: Run, parameter: str, own: list[str]) -> list[str]:
    typed = run.names(parameter)
    if typed and len(typed) != len(own):
        raise InputError(
            tr("{} has {} names for {} horizons. Give one each.", run.label(parameter), len(typed), len(own))
        )
    return typed or own


def band_names(run: Run) -> list[str]:
    """What each horizon's band is called, which may tell what the name of its file does not."""
    found = []
    for layer in run.rasters("TIMES"):
        dataset = open_dataset(run, layer)
        found += [dataset.GetRasterBand(place + 1).GetDescription() for place in _time_bands(run, layer)]
    return found


def read_times(run: Run, crs: RunCrs) -> list[Band]:
    stacks = zip(run.rasters("TIMES"), described_bands(run, "TIMES", crs, surfaces=True))
    bands = [stack[place] for layer, stack in stacks for place in _time_bands(run, layer)]
    for raster, content in bands:
        if content.role in (Role.UNCERTAINTY, Role.REALISATION) or content.quantity is Quantity.THICKNESS:
            raise InputError(
                tr("“{}” is no time horizon. Choose another raster in {}.", raster.name, run.label("TIMES"))
            )
    return bands


def surfaces_of(
    run: Run, parameter: str, names: Sequence[str], bands: Sequence[str], picked: Sequence[str]
) -> list[str]:
    """The picks' name for each horizon, from its band's or its own, which may be typed in the `parameter`."""
    if run.has(parameter) or not picked:
        folded = {name.casefold(): name for name in picked}
        return [name if name in picked else folded.get(name.casefold(), name) for name in names]
    matched = match_surfaces(names, picked)
    by_band = match_surfaces(bands, [name for name in picked if name not in matched])
    matched = [one or other for one, other in zip(matched, by_band)]
    left = [name for name in picked if name not in matched]
    if len(left) == matched.count(None) == 1:
        matched[matched.index(None)] = left[0]
    if None in matched:
        raise InputError(
            tr(
                "The names do not tell which surface each horizon is. Give {}, from: {}.",
                run.label(parameter),
                ", ".join(picked),
            )
        )
    run.note(
        tr("Horizons and their surfaces: {}.", "; ".join(f"{one} → {other}" for one, other in zip(names, matched)))
    )
    return list(map(str, matched))


def read_horizons(
    run: Run, crs: RunCrs, times: Sequence[Band], surfaces: Sequence[str], length: Unit | None
) -> list[Horizon]:
    """Maps of velocity are converted to the unit of `length`, and maps of errors to that of their horizon."""
    law, typed = run.choice("LAW", list(LAWS.values())), parse_velocities(run.text("VELOCITIES"), surfaces)
    chosen, given = (
        run.choice("TIME_UNIT", (None, MILLISECOND, SECOND)),
        [(one.raster.name, band_measure(one)) for one in times],
    )
    units = [measure.unit for _, measure in with_choice(run, "TIME_UNIT", chosen, given, Dimension.TIME)]
    maps, error_maps = (_one_each(run, name, crs, surfaces) for name in ("SEISMIC_VELOCITIES", "TIME_ERROR_MAPS"))
    speeds = [one and band_like(run, one, length and unit_named(f"{length.symbol}/s")).raster for one in maps]
    errors = [
        band_like(run, own, unit).raster if own else number
        for own, unit, number in zip(error_maps, units, _errors(run, len(times)))
    ]
    velocities = [Velocity(law) if one is None else one for one in typed]
    rasters, ways = [one.raster for one in times], map(is_two_way, band_names(run))
    return [Horizon(*parts) for parts in zip(surfaces, rasters, velocities, speeds, errors, units, ways)]


def length_of_velocities(run: Run, crs: RunCrs) -> Measure:
    """With no wells, the depths are in the unit that the maps of velocity state."""
    units = (band_measure(stack[0]).symbol for stack in described_bands(run, "SEISMIC_VELOCITIES", crs))
    symbol = next(filter(None, units), "")
    return Measure(unit=FOOT if symbol == "ft/s" else METRE, stated=True) if symbol else Measure()


def _one_each(run: Run, parameter: str, crs: RunCrs, surfaces: Sequence[str]) -> list[Band | None]:
    rasters = [
        band
        for stack in described_bands(run, parameter, crs, surfaces=parameter == "SEISMIC_VELOCITIES")
        for band in stack
    ]
    matched = match_surfaces([one.raster.name for one in rasters], surfaces)
    if None not in matched:
        return [dict(zip(matched, rasters)).get(name) for name in surfaces]
    if len(rasters) != len(surfaces):
        raise InputError(
            tr(
                "Give {} a map for each horizon, or name each after one of: {}.",
                run.label(parameter),
                ", ".join(surfaces),
            )
        )
    return list(rasters)


def _errors(run: Run, count: int) -> list[float | None]:
    words = run.names("TIME_ERRORS")
    if not words:
        return [None] * count
    errors = parse_numbers(words, lambda _: run.label("TIME_ERRORS"))
    if len(errors) not in (1, count) or not (errors >= 0).all():
        raise InputError(tr("Give {} one number of 0 or more, or one for each horizon.", run.label("TIME_ERRORS")))
    return list(np.broadcast_to(errors, count).tolist())
