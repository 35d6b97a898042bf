"""The rasters of a section, sorted into surfaces and the variances, ranges and realisations that give their bands."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...core import InputError
from ...core.data.quantities import Dimension, Measure, Quantity, measure_of
from ...core.data.tiling import Area
from ...core.depth.mapped import NINETIETH_PERCENTILE
from ...core.layers.section import Plan, from_the_top
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ..framework.contents import Role
from ..framework.run import Run
from ..inputs.crs import RunCrs
from ..inputs.measures import LENGTH_CHOICES, factor_to, with_choice
from ..inputs.rasters.map_stacks import NamedMaps, depth_sign, grouped_bands, lazy_bands
from ..inputs.rasters.raster_input import Band, open_dataset
from ..inputs.rasters.stacks import require_quantity
from ..inputs.section_wells import SectionWells
from ..inputs.surface_names import match_surfaces
from ..reports.cross_section import Profile

MOST_SURFACES = 100
DEVIATION = re.compile(r"standard.dev|(\b|_)(std|sdev|stdev)|desvio|desviaci", re.IGNORECASE)
SPREAD = re.compile(rf"vari[aâ]n[cz]|(\b|_)var\b|{DEVIATION.pattern}", re.IGNORECASE)
PERCENTILE, INTERVAL = re.compile(r"percentile ([\d.]+).*"), re.compile(r"(.*?) ?interval (lower|upper)")


@dataclass(eq=False)
class Surface:
    """`maps` has its map, or its realisations, and the factor to depths in the section's unit.

    Its band is from the `realisations`, or else the two `ends` of a range, or else a `spread` to a `power`.
    """

    maps: NamedMaps
    realisations: NamedMaps | None = None
    ends: list[Band] = field(default_factory=list)
    spread: Band | None = None
    power: float = 0.5
    chance: float = 80

    def profile(self, run: Run, xy: np.ndarray) -> Profile:
        def read(bands: Sequence[Band]) -> np.ndarray:
            return self.maps.factor * np.array([band.raster.sample(xy) for band in bands])

        depth, band = read(self.maps.bands[:1])[0], np.empty((0, len(xy)))
        if self.realisations is not None:
            low, middle, high = np.percentile(read(self.realisations.bands), [10, 50, 90], axis=0)
            depth, band = middle if self.realisations is self.maps else depth, np.array([low, high])
        elif self.ends:
            band = np.sort(read(self.ends), axis=0)
        elif self.spread is not None:
            deviation = abs(self.maps.factor) * np.maximum(self.spread.raster.sample(xy), 0) ** self.power
            band = depth + NINETIETH_PERCENTILE * np.array([-deviation, deviation])
        run.progress.check()
        return Profile(self.maps.name, depth, [*np.where(np.isfinite(depth), band, np.nan)])


class Surfaces:
    """Those of INPUT. Call `settle` before the rest."""

    def __init__(self, run: Run, crs: RunCrs, area: Area) -> None:
        self._run, self._crs, self._area = run, crs, area
        self.every: list[Surface] = []
        # Each has the name of its surface if it tells it, how many surfaces came before it, and what it gives.
        self._ranges: list[tuple[str, int, Surface]] = []
        for layer in run.rasters("INPUT"):
            dataset = open_dataset(run, layer)
            self._sort(layer.name, lazy_bands(run, layer, dataset, crs, True), dataset.GetMetadata())
        self._attach_ranges()
        if len(self.every) > MOST_SURFACES:
            raise InputError(tr("There are {:,} surfaces. Give at most {:,}.", len(self.every), MOST_SURFACES))
        names: list[str] = []
        for one in self.every:
            while one.maps.name in names:
                one.maps.name += "′"
            names.append(one.maps.name)
        self.names = names

    def settle(self, wells: SectionWells) -> tuple[Measure, int]:
        """What the section shows, as the first surface has it; and the sign of tops that do not tell their own."""
        run, (length, factors) = self._run, self._unit(wells.measure)
        signs: list[float] = []
        for one, factor in zip(self.every, factors):
            maps = one.maps if length.quantity is Quantity.TIME else self._with_evident_sign(one.maps, wells)
            signs.append(depth_sign(run, maps, signs[0] if signs else 1.0))
            one.maps.factor = signs[-1] * factor
        first = self.every[0].maps
        tops_sign = wells.sign_like(first.name, signs[0] * first.bands[0].raster.sample(wells.xy)) or int(signs[0])
        quantity = length.quantity or (Quantity.DEPTH if signs[0] > 0 else Quantity.ELEVATION)
        return replace(length, quantity=quantity), tops_sign

    def plan(self) -> Plan:
        """Of the highest surface."""
        samples = [(one.maps, one.maps.factor * one.maps.some_values()) for one in self.every]
        top = min(samples, key=lambda pair: np.median(pair[1]) if len(pair[1]) else np.inf)[0]
        plan = Plan.of(top.name, top.bands[0].raster, top.factor)
        if not np.isfinite(plan.depth).any():
            raise InputError(tr("{} has no cell with a value. Choose another map or band.", top.name))
        return plan

    def profiles(self, xy: np.ndarray) -> tuple[list[Profile], float]:
        """Those that the line meets, from the top down, and the chance of their bands."""
        run, found = self._run, [one.profile(self._run, xy) for one in self.every]
        missed = [one.name for one in found if not np.isfinite(one.depth).any()]
        if len(missed) == len(found):
            raise InputError(tr("The line of the section misses the surfaces. Check the line and its CRS."))
        if missed:
            run.warn(tr("These have no value along the line, and are not drawn: {}.", listed(missed, len(missed))))
        chances = sorted({surface.chance for surface, one in zip(self.every, found) if len(one.band)}) or [80]
        if len(chances) > 1:
            raise InputError(
                tr(
                    "The ranges have different chances, {:g}% and {:g}%. Give ranges of one kind. A variance and "
                    "realisations give 80%.",
                    chances[0],
                    chances[-1],
                )
            )
        found = [one for one in found if one.name not in missed]
        found = [found[at] for at in from_the_top([one.depth for one in found])]
        run.note(tr("{}, in order: {}.", run.label("INPUT"), listed((one.name for one in found), len(found))))
        crossed = [
            f"{upper.name} / {lower.name}"
            for upper, lower in zip(found, found[1:])
            if (upper.depth - lower.depth > 1e-5 * np.abs(upper.depth)).any()
        ]
        if crossed:
            run.warn(tr("These surfaces cross, and are drawn as they are: {}.", listed(crossed, len(crossed))))
        return found, chances[0]

    def _sort(self, name: str, bands: list[Band], metadata: dict[str, str]) -> None:
        def maps(title: str, own: list[Band]) -> NamedMaps:
            return NamedMaps(title, own, self._area, "")

        def add_range(title: str, one: Surface) -> None:
            self._ranges.append((title, len(self.every), one))

        first, said = bands[0], f"{bands[0].raster.name} {name}"
        is_spread = first.content.quantity is None and not first.content.layer and SPREAD.search(said)
        if is_spread or first.content.role is Role.UNCERTAINTY:
            power = 1.0 if DEVIATION.search(said if is_spread else first.raster.name) else 0.5
            for band in bands:
                title = band.content.layer or (band.raster.name if first.content.role is not Role.UNCERTAINTY else "")
                add_range(title, Surface(maps(name, [band]), spread=band, power=power))
            return
        require_quantity(self._run, "INPUT", bands, (Quantity.DEPTH, Quantity.ELEVATION), tr("depths or elevations"))
        labels = [band.content.layer or band.raster.name for band in bands]
        percentiles = {float(found[1]): band for found, band in zip(map(PERCENTILE.fullmatch, labels), bands) if found}
        interval = INTERVAL.fullmatch(labels[0])
        if interval and len(bands) == 2:
            chance = float(metadata.get("CONFIDENCE", 90))
            add_range(interval[1], Surface(maps(name, []), ends=bands, chance=chance))
        elif len(percentiles) > 1:
            low, high, middle = min(percentiles), max(percentiles), [percentiles[50]] if 50 in percentiles else []
            add_range("", Surface(maps(name, middle), ends=[percentiles[low], percentiles[high]], chance=high - low))
        else:
            for title, own in grouped_bands(self._run, name, bands, metadata, lambda count: True):
                if len(own) == 1:
                    self.every.append(Surface(maps(title, own)))
                else:
                    add_range(title, Surface(realised := maps(title, own), realised))

    def _attach_ranges(self) -> None:
        """Each goes to the surface of its name or, if it names none, to the one before it in the list.

        With no such surface, realisations and percentiles are drawn by their median.
        """
        run, mapped, used = self._run, len(self.every), []
        for title, before, one in sorted(self._ranges, key=lambda row: row[2].spread is not None):
            names = [surface.maps.name for surface in self.every]
            # Our own rasters give the surface's very name. The names of others' only resemble it.
            is_ours = bool(title and [*one.maps.bands, *one.ends][0].content.layer)
            match = title if is_ours else match_surfaces([title], names[:mapped])[0]
            owners = [at for at, name in enumerate(names) if name == match]
            if owners:
                owner = self.every[max((at for at in owners if at < before), default=owners[0])]
            elif not is_ours and one.realisations is None and (before or mapped == 1):
                owner = self.every[max(before - 1, 0)]
            elif one.spread is None and one.maps.bands:
                self.every.append(one)
                continue
            else:
                raise InputError(
                    tr(
                        "“{}” is the uncertainty of a surface that is not in {}. Add that surface, just before it.",
                        title or one.maps.name,
                        run.label("INPUT"),
                    )
                )
            if owner.realisations is None and not owner.ends and owner.spread is None:
                self.every[self.every.index(owner)] = replace(one, maps=owner.maps)
                used.append(one.maps.name)
            else:
                run.note(tr("{} has a band already, so “{}” is not used for it.", owner.maps.name, one.maps.name))
        if used:
            run.note(tr("The bands are from: {}.", listed(dict.fromkeys(used), len(set(used)))))

    def _unit(self, of_tops: Measure) -> tuple[Measure, list[float]]:
        """That of the first surface that has one, or else that of the tops or of the CRS; and each surface's factor."""
        run, given = self._run, [(one.maps.name, one.maps.measure) for one in self.every]
        times = [name for name, measure in given if measure.quantity is Quantity.TIME]
        if times and len(times) < len(given) and not run.integer("DEPTH_UNIT"):
            raise InputError(tr("“{}” is in time, and other surfaces are not. Draw them apart.", times[0]))
        is_time = bool(times) and not run.integer("DEPTH_UNIT")
        if not is_time:
            given = with_choice(run, "DEPTH_UNIT", run.choice("DEPTH_UNIT", LENGTH_CHOICES), given, Dimension.LENGTH)
        unit = next((measure.unit for _, measure in given if measure.unit), None)
        if unit is None and not is_time:
            is_length = of_tops.unit is not None and of_tops.unit.dimension is Dimension.LENGTH
            unit = of_tops.unit if is_length else self._crs.length_unit
        unsure = [name for name, measure in given if not measure.stated]
        if unit and unsure and not is_time:
            names, label = listed(unsure, len(unsure)), run.label("DEPTH_UNIT")
            run.warn(
                tr("No unit is stated for {}, so it is taken to be {}. Otherwise, set {}.", names, unit.symbol, label)
            )
        return Measure(Quantity.TIME if is_time else None, unit), [factor_to(run, *one, unit) for one in given]

    def _with_evident_sign(self, maps: NamedMaps, wells: SectionWells) -> NamedMaps:
        """A map that does not say whether it has depths may show it by its name, or beside tops that do say."""
        raster, content = maps.bands[0]
        if content.quantity is not None:
            return maps
        sign = wells.sign * wells.sign_like(maps.name, raster.sample(wells.xy))
        sign = sign or -int(measure_of(maps.name).quantity is Quantity.ELEVATION)
        quantity = {1: Quantity.DEPTH, -1: Quantity.ELEVATION}.get(sign)
        return replace(maps, bands=[Band(raster, replace(content, quantity=quantity))])
