"""Reading a grid or a horizon, whichever format its content shows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import counted
from .. import names
from ..columns.reader import Columns, TableOptions
from ..nodata import HUGE, find_codes, is_code
from ..tables.gslib import header_of
from ..tables.reader import parse_columns
from ..text import decode, plain_bytes
from . import cps3, gslib, gxf, horizon, irap, surfer, zmap
from .from_points import lattice_from_points
from .lattice import Lattice, steps_of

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
    """What the user knows better than the file. `no_data` None recognises it, and an empty list keeps every value.

    `x`, `y` and `value` are columns, by name or by number from 1. `shape` is (columns, rows), for GSLIB or a matrix.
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
        return adjusted(*READERS[kind][1](content, progress), options, progress)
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
        if not _is_matrix(columns, options):
            return _from_rows(columns, options, spacing, progress)
        values = np.array(columns.values).T
        if None not in options.shape and options.shape != values.shape[::-1]:
            raise InputError(
                tr(
                    "The file has {} columns and {} rows of values, not {} and {}. Check them.",
                    *values.shape[::-1],
                    *options.shape,
                )
            )
        lattice = placed(values[None], ["z"], options, progress)
    else:
        lattice = gslib.read_grid(text, header, (*options.shape, *options.origin, *spacing), progress)
        if options.value:
            band = names.chosen(lattice.names, options.value)
            lattice = replace(lattice, values=lattice.values[band : band + 1], names=[lattice.names[band]])
    return adjusted(lattice, [], options, progress)


def _is_matrix(columns: Columns, options: GridOptions) -> bool:
    """In bare values, unlike in rows of x y z, each column is much like the next."""
    table = [column for column in columns.values if isinstance(column, np.ndarray)]
    if columns.named or options.x or options.y or len(table) < len(columns.values):
        return False
    if options.shape == (len(table), len(table[0])) or len(table) < 4:
        return options.shape == (len(table), len(table[0]))
    low, high = (np.array([reduce(column) for column in table]) for reduce in (np.fmin.reduce, np.fmax.reduce))
    apart = (low[1:] > high[:-1]) | (high[1:] < low[:-1])
    return len(table) > 40 or not apart.any()


def placed(values: np.ndarray, bands: list[str], options: GridOptions, progress: Progress) -> Lattice:
    """`values[band, row, column]` of a file with no geometry, which are taken to lie as in a picture."""
    (x, y), (along, across) = options.origin, options.spacing
    along, across = along or across, across or along
    if x is None or y is None or along is None or across is None:
        raise InputError(
            tr(
                "The file holds {} columns and {} rows of values, and no geometry. Give its columns and rows, the x "
                "and y of its south-west node, and the spacing. If it is rows of x y z, give the columns of x and y.",
                values.shape[2],
                values.shape[1],
            )
        )
    progress.note(tr("The file's first row is taken to be the northernmost, and the first node given the south-west."))
    return Lattice(values[:, ::-1], np.array([x, y]), steps_of(along, across, 0), bands)


def adjusted(lattice: Lattice, declared: list[float], options: GridOptions, progress: Progress) -> Lattice:
    """A grid with its no-data blanked, and the user's overrides applied."""
    for name, values in zip(lattice.names, lattice.values):
        blank(values, name, declared, options.no_data, progress)
        values *= -1 if options.flip_sign else 1
    return _described(_moved(lattice, options), progress)


def blank(values: np.ndarray, name: str, declared: list[float], given: list[float] | None, progress: Progress) -> None:
    """Turn no-data into NaN, in place: what the file declares, what the user gives, or else the usual codes."""
    codes = [*declared, *(given or [])]
    if given is None:
        undeclared = [code for code in find_codes(values)[0] if not np.isclose(code, declared, rtol=1e-6, atol=0).any()]
        if any(abs(code) < HUGE for code in undeclared):
            progress.warn(
                tr(
                    "Taken as no-data in {}, though the file does not say so: {}.",
                    name,
                    ", ".join(f"{code:.8g}" for code in undeclared[:5]),
                )
            )
        codes += undeclared[:20]
    for code in codes:
        values[is_code(values, code)] = np.nan
    values[(values >= HUGE) | (values <= -HUGE)] = np.nan
    progress.note(tr("No-data: {}.", ", ".join(f"{code:.8g}" for code in codes) or tr("no code")))


def _from_rows(
    columns: Columns, options: GridOptions, spacing: tuple[float | None, float | None], progress: Progress
) -> Lattice:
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
        tr(", inline and crossline {} and {}", titles[roles.lines[0]], titles[roles.lines[1]]) if roles.lines else ""
    )
    progress.note(
        tr(
            "Columns: x is {}, y {}{}; values {}.",
            titles[roles.x],
            titles[roles.y],
            lines,
            ", ".join(titles[at] for at in roles.values),
        )
    )
    x, y = table[roles.x], table[roles.y]
    has_place = (x > -HUGE) & (x < HUGE) & (y > -HUGE) & (y < HUGE)
    if not has_place.all():
        progress.warn(tr("Left out {} with no x or y.", counted(int((~has_place).sum()), "row")))
        table, groups = [column[has_place] for column in table], None if groups is None else groups[has_place]
    for at in roles.values:
        blank(table[at], titles[at], [], options.no_data, progress)
    table[roles.values[0]] *= -1 if options.flip_sign else 1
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
    return _described(lattice, progress)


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
