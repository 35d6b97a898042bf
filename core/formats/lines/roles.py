"""Which columns of a table of vertices are x, y and z, and which tell one line from the next."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from .. import names as usual
from ..columns.conversion import Column
from ..columns.reader import Columns
from ..survey_lines import first_map_pair
from ..tables.table import refuse_mistyped_coordinates

NAME = (
    *("faultname", "fault", "name", "linename", "polygonname", "polyname", "label"),
    *("falha", "falla", "nomedafalha", "nombredelafalla", "nome", "nombre"),
)
NUMBER = (
    *("segid", "segmentid", "segment", "seg", "polyid", "polygonid", "polygon", "poly", "poligono", "segmento"),
    *("lineid", "line", "linha", "linea", "faultid", "faultno", "traceid", "trace", "stick", "stickid", "stickindex"),
    *("part", "partid", "ring", "ringid", "shapeid", "featureid", "objectid", "origfid", "vertexpart", "id", "fid"),
)
ORDER = ("vert", "vertex", "vertexindex", "vertexid", "vertice", "node", "nodeindex", "point", "order", "ordem", "seq")
Z = ("z", "ztvdss", "zvalue", "zcoord", *usual.DEPTH, "tvd", "twt", "time")
CHARISMA = ["mark", "inline", "crossline", "x", "y", "z", "name", "stick"]


@dataclass(frozen=True)
class Roles:
    """Places among the columns. A line ends where any of the `keys` changes, and `pen` marks starts and ends."""

    coordinates: list[int]
    keys: list[int]
    name: int | None = None
    order: int | None = None
    pen: int | None = None


def changes(column: Column) -> np.ndarray:
    """For each row after the first, whether it differs from the one before."""
    if isinstance(column, list):
        cells = np.array(column, dtype=object)
        return np.asarray(cells[1:] != cells[:-1], dtype=bool)
    return (column[1:] != column[:-1]) & ~(np.isnan(column[1:]) & np.isnan(column[:-1]))


def _has_runs(column: Column) -> bool:
    return 2 * (int(changes(column).sum()) + 1) <= len(column) + 1


def _is_whole(column: Column) -> bool:
    return isinstance(column, np.ndarray) and bool(((column == np.rint(column)) & np.isfinite(column)).all())


def _counts_lines(column: Column) -> bool:
    """1, 1, 1, 2, 2, 2, 3…"""
    return _is_whole(column) and _has_runs(column) and 0 <= column[0] <= 1 and set(np.diff(column).tolist()) <= {0, 1}


def _counts_vertices(column: Column) -> bool:
    """1, 2, 3, 1, 2, 3, 4…"""
    values = np.asarray(column)
    if not (_is_whole(column) and len(values) > 2 and values[0] in (0, 1) and values[1] == values[0] + 1):
        return False
    return bool(((np.diff(values) == 1) | (values[1:] == values[0])).all())


def _is_pen(column: Column) -> bool:
    """Some programs have one code for a line's first vertex, the next for the others, and a third for its last."""
    if not _is_whole(column):
        return False
    codes = np.asarray(column) - column[0]
    moves = set(zip(codes[:-1].tolist(), codes[1:].tolist()))
    return bool(codes[-1] == 2) and moves <= {(0, 1), (0, 2), (1, 1), (1, 2), (2, 0)}


def roles_of(columns: Columns, wishes: tuple[str, str, str], is_parted: bool) -> Roles:
    """`wishes` are the user's x, y and key. `is_parted` says that markers or headings part the lines already."""
    names, values = columns.names, columns.values
    x, y, key = (usual.chosen(names, wish) if wish else None for wish in wishes)
    numeric = [at for at, column in enumerate(values) if isinstance(column, np.ndarray) and at != key]
    x, y = _place(columns, x, y, numeric)
    rest = [at for at in range(len(names)) if at not in (x, y)]
    pen = next((at for at in rest if at != key and _is_pen(values[at]) and usual.plain(names[at]) not in Z), None)
    rest = [at for at in rest if at != pen]
    texts = [at for at in rest if isinstance(values[at], list) and any(values[at]) and _has_runs(values[at])]
    roles = Roles([x, y], [], pen=pen)
    roles = (_by_names if columns.named else _by_values)(columns, roles, rest, texts, is_parted)
    roles = replace(roles, coordinates=[at for at in dict.fromkeys(roles.coordinates) if at in numeric])
    return roles if key is None else replace(roles, keys=[key], name=key)


def _place(columns: Columns, x: int | None, y: int | None, numeric: list[int]) -> tuple[int, int]:
    """The columns of x and y, where the user has not chosen them."""
    names = columns.names
    if columns.named:
        x, y = usual.find(names, usual.X) if x is None else x, usual.find(names, usual.Y) if y is None else y
    elif x is None or y is None:
        refuse_mistyped_coordinates(columns)
        x, y = _unnamed_place(columns.values, numeric)
    if x is None or y is None or x == y or x not in numeric or y not in numeric:
        raise InputError(
            tr("Cannot tell which columns are x and y, among: {}. Set the x and y columns.", ", ".join(names[:40]))
        )
    return x, y


def _by_names(columns: Columns, roles: Roles, rest: list[int], texts: list[int], is_parted: bool) -> Roles:
    """`rest` are the columns that have no role yet, and `texts` those of them with runs of words."""
    names, values = columns.names, columns.values
    z, order, name = (usual.find(names, one) for one in (Z, ORDER, NAME))
    order = order if order is not None and _is_whole(values[order]) else None
    known = [at for at in rest if usual.plain(names[at]) in NAME + NUMBER and any(one == one for one in values[at])]
    keys = [at for at in known if _has_runs(values[at]) or (order is not None and _repeats(values[at]))]
    keys = keys or ([] if is_parted else texts)
    name = name if name in keys else next((at for at in keys if at in texts), None)
    return Roles(roles.coordinates + ([] if z is None else [z]), keys, name, order, roles.pen)


def _by_values(columns: Columns, roles: Roles, rest: list[int], texts: list[int], is_parted: bool) -> Roles:
    """z follows x and y, unless that last column only counts the lines."""
    values = columns.values
    after, numeric = max(roles.coordinates) + 1, [at for at in rest if isinstance(values[at], np.ndarray)]
    counts_lines = numeric[-1:] == [after] and _counts_lines(values[after]) and changes(values[after]).any()
    z = [after] if after in numeric and not counts_lines else []
    others = [at for at in rest if at not in z]
    order = next((at for at in others if _counts_vertices(values[at])), None)
    keys = texts + [at for at in others if not is_parted and _is_whole(values[at]) and _has_runs(values[at])]
    name = next((at for at in texts if changes(values[at]).any()), next(iter(texts), None))
    if not (is_parted or keys or roles.pen):
        # Contours, or lines whose numbers have gaps.
        keys = [at for at in z if _is_whole(values[at]) and _is_level(values[at])]
    return Roles(roles.coordinates + z, keys, name, order, roles.pen)


def _repeats(column: Column) -> bool:
    return 2 * len(set(column)) <= len(column)


def _is_level(column: Column) -> bool:
    """Whether it has one value along each of several lines, which a rounded depth has not."""
    runs = np.diff(np.flatnonzero(np.r_[True, changes(column), True]))
    return len(runs) > 1 and bool(runs.min() > 2)


def _unnamed_place(values: list[Column], numeric: list[int]) -> tuple[int | None, int | None]:
    """The first two columns side by side that are as large as map coordinates, or else that count nothing."""
    pairs = [(at, at + 1) for at in numeric if at + 1 in numeric]
    large = [pair for pair in pairs if first_map_pair([np.asarray(values[at]) for at in pair]) == 0]
    free = [pair for pair in pairs if not (_counts_lines(values[pair[0]]) or _counts_vertices(values[pair[0]]))]
    return next(iter(large or free or pairs), (None, None))
