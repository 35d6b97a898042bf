"""Reading a grid or a horizon, whichever format its content shows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from ...data.quantities import Quantity, Unit, surface_by_values
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import counted
from .. import names
from ..columns.reader import Columns, TableOptions
from ..contents import map_scale, stated_by, title_in, units_in
from ..nodata import HUGE, blank, zeros_stand_apart
from ..tables.gslib import header_of
from ..tables.reader import parse_columns
from ..text import decode, plain_bytes
from . import horizon, matrix
from .from_points import lattice_from_points
from .lattice import Lattice, steps_of
from .programs import cps3, gslib, gxf, irap, surfer, zmap

HEAD = 1 << 18


class GridFormat(Enum):
    """The formats of grid files. All can be read, and all but Surfer and GXF written."""

    ZMAP = "ZMAP+"
    IRAP_TEXT = "Irap classic, ASCII"
    IRAP_BINARY = "Irap classic, binary"
    CPS3 = "CPS-3"
    GSLIB = "GSLIB"
    XYZ = "Rows of x y z"
    SURFER = "Surfer"
    GXF = "GXF"


READERS = {
    GridFormat.ZMAP: (zmap.recognise, zmap.read),
    GridFormat.IRAP_TEXT: (irap.recognise_text, irap.read_text),
    GridFormat.IRAP_BINARY: (irap.recognise_binary, irap.read_binary),
    GridFormat.CPS3: (cps3.recognise, cps3.read),
    GridFormat.SURFER: (surfer.recognise, surfer.read),
    GridFormat.GXF: (gxf.recognise, gxf.read),
}


@dataclass(frozen=True)
class GridOptions:
    """What the user knows better than the file. The `format` is recognised if it is None.

    `no_data` None recognises it, and an empty list keeps every value.

    `x`, `y` and `value` are columns, by name or by number from 1. `shape` is (columns, rows), for GSLIB or a matrix.
    Coordinates that state their unit are converted to `map_unit`, which is the CRS's.
    `origin`, `spacing` and `rotation` place the nodes. `flip_sign` turns elevations into depths, or back.
    """

    format: GridFormat | None = None
    x: str = ""
    y: str = ""
    value: str = ""
    shape: tuple[int | None, int | None] = (None, None)
    origin: tuple[float | None, float | None] = (None, None)
    spacing: tuple[float | None, float | None] = (None, None)
    rotation: float | None = None
    no_data: list[float] | None = None
    flip_sign: bool = False
    map_unit: Unit | None = None


def recognise(head: bytes) -> GridFormat | None:
    """Rows of x y z have no mark of their own, and are what is left."""
    found = next((kind for kind, (test, _) in READERS.items() if test(head)), None)
    return found or (GridFormat.GSLIB if header_of(head.decode(errors="replace")) else None)


def parse_grid(content: bytes, options: GridOptions, progress: Progress) -> Lattice:
    if options.format is not GridFormat.IRAP_BINARY and not (
        irap.recognise_binary(content) or surfer.is_binary(content)
    ):
        content = plain_bytes(content, progress)
    kind = options.format or recognise(content[:HEAD]) or GridFormat.XYZ
    progress.note(tr("Format: {}.", tr(kind.value)))
    if kind in READERS:
        return adjusted(
            *READERS[kind][1](content, progress), options, progress, content[:20_000].decode(errors="replace")
        )
    text = decode(content, progress)
    header = header_of(text) if kind is GridFormat.GSLIB else None
    if kind is GridFormat.GSLIB and header is None:
        raise InputError(
            tr("There is no GSLIB header: a title, the number of variables, and their names. Check the format.")
        )
    spacing = options.spacing[0] or options.spacing[1], options.spacing[1] or options.spacing[0]
    if header is None or (
        options.shape == (None, None)
        and (options.x or None not in (names.find(header.names, names.X), names.find(header.names, names.Y)))
    ):
        columns = parse_columns(text, TableOptions(options.x, options.y), progress.part(0, 0.8), as_numbers=True)
        chosen = options.x or options.y
        lattice = None if chosen else matrix.read(columns, options.shape, options.origin, spacing, progress)
        if lattice is None:
            return _from_rows_or_hint(columns, options, spacing, progress)
    else:
        lattice = gslib.read_grid(text, header, (*options.shape, *options.origin, *spacing), progress)
        if options.value:
            band = names.chosen(lattice.names, options.value)
            lattice = replace(lattice, values=lattice.values[band : band + 1], names=[lattice.names[band]])
    return adjusted(lattice, [], options, progress)


def adjusted(
    lattice: Lattice, declared: list[float], options: GridOptions, progress: Progress, header: str = ""
) -> Lattice:
    """A grid with its no-data blanked, and the user's overrides applied. `header` is the text at its start."""
    stated = list(lattice.stated)
    for name, values in zip(lattice.names, lattice.values):
        blank(values, name, declared, options.no_data, progress)
        stated += [] if lattice.stated else [stated_by(title_in(header) or name, "", header, values)]
        values *= -1 if options.flip_sign else 1
    scale = map_scale("x", units_in(header).map, options.map_unit, progress)
    stated = [one.flipped() if options.flip_sign else one for one in stated]
    lattice = replace(lattice, origin=lattice.origin * scale, steps=lattice.steps * scale, stated=stated)
    return _described(_without_stray_zeros(_moved(lattice, options), options, progress), progress)


def _from_rows_or_hint(columns: Columns, options: GridOptions, spacing: matrix.Pair, progress: Progress) -> Lattice:
    try:
        return _from_rows(columns, options, spacing, progress)
    except InputError as error:
        if columns.named or options.x or not all(isinstance(one, np.ndarray) for one in columns.values):
            raise
        hint = tr("If the file is a matrix of values, give its columns and rows, its south-west node and the spacing.")
        raise InputError(f"{error} {hint}") from None


def _from_rows(columns: Columns, options: GridOptions, spacing: matrix.Pair, progress: Progress) -> Lattice:
    numeric = {at: column for at, column in enumerate(columns.values) if isinstance(column, np.ndarray)}
    table, titles = list(numeric.values()), [columns.names[at] for at in numeric]
    if len(table) < 3:
        raise InputError(
            tr(
                "The format is not recognised: there is no known header, and no run of rows with x, y and a value as "
                "plain numbers. Set the format, or export the surface as ZMAP+, Irap, CPS-3 or x y z."
            )
        )
    roles = horizon.roles_of(titles, table, columns.named, (options.x, options.y, options.value), progress)
    label, horizons, groups = horizon.horizons_in(columns, table[roles.x], table[roles.y], progress) or (-1, [], None)
    roles = replace(roles, values=[at for at in roles.values if list(numeric)[at] != label] or roles.values)
    lines = (
        tr(", “{}” for the inline, “{}” for the crossline", titles[roles.lines[0]], titles[roles.lines[1]])
        if roles.lines
        else ""
    )
    progress.note(
        tr(
            "The columns used are “{}” for x, “{}” for y{}, and “{}” for the values.",
            titles[roles.x],
            titles[roles.y],
            lines,
            ", ".join(titles[at] for at in roles.values),
        )
    )
    place = [list(numeric)[at] for at in (roles.x, roles.y)]
    for at, scale in zip((roles.x, roles.y), columns.map_scales(place, options.map_unit, progress)):
        table[at] = table[at] if scale == 1 else np.where(np.abs(table[at]) < HUGE, table[at] * scale, np.nan)
    x, y = table[roles.x], table[roles.y]
    has_place = (x > -HUGE) & (x < HUGE) & (y > -HUGE) & (y < HUGE)
    if not has_place.all():
        progress.warn(tr("Left out {} with no x or y.", counted(int((~has_place).sum()), "row")))
        table, groups = [column[has_place] for column in table], None if groups is None else groups[has_place]
    for at in roles.values:
        blank(table[at], titles[at], [], options.no_data, progress)
    # The header speaks of the first value, which has no name of its own in many files.
    stated = [
        stated_by(titles[at] if columns.named else "z", columns.units.get(titles[at], ""), header, table[at])
        for at, header in zip(roles.values, [columns.title] + [""] * len(titles))
    ]
    if options.flip_sign:
        table[roles.values[0]], stated[0] = -table[roles.values[0]], stated[0].flipped()
    if options.rotation is not None and spacing[0] is None:
        raise InputError(tr("For rows of x y z, a rotation needs the spacing too. Give both, or neither."))
    steps = steps_of(spacing[0], spacing[1], options.rotation or 0) if spacing[0] and spacing[1] else None
    numbers = roles.lines and (table[roles.lines[0]], table[roles.lines[1]])
    values, labels = [table[at] for at in roles.values], [titles[at] for at in roles.values]
    if groups is not None and len(groups):
        progress.note(tr("The file holds several horizons, and each becomes a band: {}.", ", ".join(horizons)))
        labels = [
            f"{name} {title}" if len(labels) > 1 else name for title in labels for name in horizons[: groups.max() + 1]
        ]
    lattice = lattice_from_points(table[roles.x], table[roles.y], values, labels, progress, steps, numbers, groups)
    stated = [one for one in stated for _ in range(len(labels) // len(values))]
    return _described(_without_stray_zeros(replace(lattice, stated=stated), options, progress), progress)


def _without_stray_zeros(lattice: Lattice, options: GridOptions, progress: Progress) -> Lattice:
    """Exports write 0 where a horizon was not picked. Resampling would smear that into its neighbours."""
    for name, stated, values in zip(lattice.names, lattice.stated, lattice.values) if options.no_data is None else ():
        zeros = values == 0
        quantity = (stated.quantity or surface_by_values(values[~zeros])) if zeros.any() else None
        if quantity and (quantity.is_surface or quantity is Quantity.TIME) and zeros_stand_apart(values):
            values[zeros] = np.nan
            progress.warn(tr("Taken as no-data in {}, though the file does not say so: {}.", name, 0))
    return lattice


def _moved(lattice: Lattice, options: GridOptions) -> Lattice:
    origin = np.array([own if wish is None else wish for own, wish in zip(lattice.origin, options.origin)])
    steps = lattice.steps * np.array([[(wish or own) / own] for own, wish in zip(lattice.spacing, options.spacing)])
    if options.rotation is not None:
        along, across = np.hypot(*steps.T)
        steps = steps_of(along, across * np.sign(np.linalg.det(steps)), options.rotation)
    return replace(lattice, origin=origin, steps=steps)


def _described(lattice: Lattice, progress: Progress) -> Lattice:
    valid = int(np.isfinite(lattice.values[0]).sum())
    if not valid:
        raise InputError(tr("No node has a value. Check the no-data value and the value's column."))
    progress.note(tr("Grid: {}; {:,} have a value.", lattice.describe(), valid))
    return lattice
