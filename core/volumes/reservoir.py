"""The zones of a reservoir and their properties, checked before any volume is counted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Union

import numpy as np

from ..data.grid import Grid
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from ..runtime.wording import number
from .stacks import Stack
from .uncertain import Key, Uncertain, by_zone, parse_uncertain

MOST_ZONES = 100
PROPERTIES = {
    "net_to_gross": "Net-to-gross",
    "porosity": "Porosity",
    "water_saturation": "Water saturation",
    "volume_factor": "Formation volume factor",
    "recovery": "Recovery factor",
    "gas_volume_factor": "Volume factor of the gas cap",
    "gas_recovery": "Recovery factor of the gas cap",
}
# A fraction above this is a percentage. One between 1 and this could be either.
LEAST_PERCENTAGE = 1.5
HIGHEST_POROSITY = 0.5
USUAL_OIL_FACTORS, LEAST_EXPANSION = (0.95, 5.0), 5.0
# Even at 100 MPa, methane expands less than 450 times on its way to the surface.
USUAL_GAS_FACTORS, CUBIC_FEET_A_BARREL = (0.002, 0.4), 9702 / 1728

Source = Union[Uncertain, Stack]


def is_fraction(name: str) -> bool:
    return not name.endswith("volume_factor")


def titled(title: str, owner: str) -> str:
    return tr("{} of {}", tr(title), owner) if owner else tr(title)


@dataclass(frozen=True, eq=False)
class Zones:
    """`lower` has each zone's base or, if `by_thickness`, its thickness. With none, one zone has no base."""

    names: list[str]
    top: Stack
    lower: list[Stack]
    by_thickness: bool

    @classmethod
    def of(cls, top: Any, base: Any, thicknesses: Any, grid: Grid, sign: float) -> Zones:
        if base is not None and thicknesses is not None:
            raise InputError(tr("Give either a base or thicknesses, not both."))
        given, factor = (thicknesses, 1.0) if base is None else (base, sign)
        named = given if isinstance(given, Mapping) else {} if given is None else {"reservoir": given}
        if len(named) > MOST_ZONES:
            raise InputError(tr("There are {:,} zones; the limit is {}. Join some.", len(named), MOST_ZONES))
        lower = [Stack.of(maps, name, grid, factor) for name, maps in named.items()]
        return cls(list(named) or ["reservoir"], Stack.of(top, tr("The top"), grid, sign), lower, base is None)

    def complete(self, progress: Progress) -> np.ndarray:
        """The cells that have every surface. Surfaces in the wrong order are refused."""
        is_complete = np.ones(self.top.grid.rows * self.top.grid.columns, dtype=bool)
        for stack in (self.top, *self.lower):
            progress.check()
            is_complete &= np.isfinite(stack.read(0))
        if not is_complete.any():
            raise InputError(
                tr("No cell has the surface and every thickness. Check that the rasters overlap, and their CRSs.")
            )
        for above, stack in zip([self.top, *self.lower], self.lower):
            progress.check()
            thickness = stack.read(0) if self.by_thickness else stack.read(0) - above.read(0)
            if np.mean(thickness[is_complete] < 0) <= 0.5:
                continue
            if self.by_thickness:
                raise InputError(
                    tr("Most thicknesses of “{}” are negative. Give the base's depth less the top's.", stack.name)
                )
            raise InputError(
                tr(
                    "“{}” lies above its top over most of the map. Check that the top and the base are not swapped, "
                    "that the base is not a thickness, and whether they are depths or elevations.",
                    stack.name,
                )
            )
        return is_complete.reshape(self.top.grid.shape)


def nearest_of(is_complete: np.ndarray) -> np.ndarray | None:
    """For each cell, the nearest that is complete. None if they all are."""
    if is_complete.all():
        return None
    nearest = scipy.ndimage.distance_transform_edt(~is_complete, None, False, True)
    return np.ravel_multi_index(nearest, is_complete.shape).ravel()


def read_properties(given: Mapping[str, Any], zones: Zones, is_gas: bool, progress: Progress) -> dict[Key, Source]:
    """Fractions from 0 to 1, and volume factors as reservoir volume over surface volume."""
    found: dict[Key, Source] = {}
    for name, value in given.items():
        title = PROPERTIES[name]
        each = by_zone(value, zones.names, tr(title)) if isinstance(value, str) else value
        each = each if isinstance(each, Mapping) else {} if value is None else {"": value}
        strangers, lacking = set(each) - {"", *zones.names}, [zone for zone in zones.names if zone not in each]
        if strangers or (each and lacking and "" not in each):
            raise InputError(
                tr(
                    "{} is given for {}, but the zones are {}. Give it for each, or add one value for all the others.",
                    tr(title),
                    ", ".join(filter(None, each)),
                    ", ".join(zones.names),
                )
            )
        for zone in (zone for zone in each if zone or lacking):
            label, is_typed = titled(title, zone), isinstance(each[zone], (str, int, float, np.number, Uncertain))
            if not is_typed and name.startswith("gas"):
                raise InputError(tr("{} cannot be a map. Give a number or a distribution.", label))
            source = parse_uncertain(each[zone], label) if is_typed else Stack.of(each[zone], label, zones.top.grid)
            if is_fraction(name):
                found[name, zone] = _as_fraction(source, name, label, progress)
            else:
                found[name, zone] = _as_volume_factor(source, is_gas or name.startswith("gas"), label, progress)
    return found


def key_for(name: str, owner: str, known: Mapping[Key, Any] | Sequence[Key]) -> Key | None:
    return next((key for key in ((name, owner), (name, "")) if key in known), None)


def _spread(source: Source, label: str) -> Sequence[float]:
    """Low, middle and high values."""
    if isinstance(source, Uncertain):
        return source.quantile([1e-6, 0.5, 0.9]).tolist()
    cells = source.read(0)[np.isfinite(source.read(0))]
    if not len(cells):
        raise InputError(tr("{} has no value on the map. Check that the rasters overlap, and their CRSs.", label))
    # A property that is zero in most cells shows its unit in the others.
    return np.percentile(cells[cells != 0] if cells.any() else cells, [0, 50, 90]).tolist()


def _as_fraction(source: Source, name: str, label: str, progress: Progress) -> Source:
    _, middle, high = _spread(source, label)
    # A map's stray cells, and a distribution's tail, may pass 1 and are cut there.
    size = high if isinstance(source, Stack) and high > 2 * LEAST_PERCENTAGE else middle
    if LEAST_PERCENTAGE < size <= 100 and not getattr(source, "in_percent", False):
        progress.warn(tr("{} is about {}, and is taken to be in percent.", label, number(middle, 3)))
        source = source.times(0.01) if isinstance(source, Uncertain) else Stack.of(source, label, source.grid, 0.01)
        middle /= 100
    if not 0 <= middle <= 1 + 1e-6:
        raise InputError(
            tr(
                "{} is about {}. Give a fraction from 0 to 1, or a percentage with its % sign.",
                label,
                number(middle, 3),
            )
        )
    if name == "porosity" and HIGHEST_POROSITY < middle < 1:
        progress.warn(tr("{} is about {:.0%}, which is more than reservoir rock has. Check it.", label, middle))
    return source


def _as_volume_factor(source: Source, is_gas: bool, label: str, progress: Progress) -> Source:
    lowest, middle, _ = _spread(source, label)
    if lowest <= 0:
        raise InputError(tr("{} can be 0 or less. Give values above 0, or a lognormal distribution.", label))
    if is_gas and middle > LEAST_EXPANSION and isinstance(source, Uncertain):
        progress.warn(tr("{} is about {}, and is taken to be the expansion factor, 1/Bg.", label, number(middle, 3)))
        return replace(source, inverted=True)
    if is_gas and not USUAL_GAS_FACTORS[0] <= middle <= USUAL_GAS_FACTORS[1]:
        unit, factor = (
            ("rb/scf", CUBIC_FEET_A_BARREL)
            if middle < USUAL_GAS_FACTORS[0]
            else ("rb/Mscf", CUBIC_FEET_A_BARREL / 1000)
        )
        progress.warn(
            tr(
                "{} is about {}, but that of gas is usually 0.003 to 0.02, with both volumes in one unit. If yours is "
                "in {}, give {} instead.",
                label,
                number(middle, 3),
                unit,
                number(middle * factor, 3),
            )
        )
    if not is_gas and not USUAL_OIL_FACTORS[0] <= middle <= USUAL_OIL_FACTORS[1]:
        progress.warn(
            tr(
                "{} is about {}, but that of oil is usually 1 to 2: the volume in the reservoir over that at the "
                "surface. Check it, and whether the fluid is gas.",
                label,
                number(middle, 3),
            )
        )
    return source
