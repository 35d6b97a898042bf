"""How far stacked surfaces pass from the wells' tops."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.data.quantities import Measure
from ...core.formats import names as usual
from ...core.layers.stack import LayerStack
from ...core.runtime.language import tr
from ...core.runtime.wording import listed, number
from ...core.wells.picks import qualifiers_of
from ...core.wells.vertical import sign_by_md
from ..framework.run import Run
from ..inputs.crs import RunCrs
from ..inputs.measures import factor_to
from ..inputs.picks import PickTable, stored_surfaces, surface_field
from ..inputs.points import PointTable
from ..inputs.surface_names import match_surfaces
from ..outputs.table_output import write_table
from ..reports.page import Report

# A mistie is large beyond this share of the layers' mean thickness.
LARGE = 0.1


def review(report: Report, stack: LayerStack, crs: RunCrs, length: Measure) -> None:
    """A mistie is the map less the pick, in the sense of the surfaces."""
    run, sign = report.run, -1 if stack.elevation else 1
    data, surfaces = _read(run, crs, [one.name for one in stack.thicknesses])
    picks, own_sign = data.picks, data.stored_sign or sign_by_md(data.picks) or sign
    depth = own_sign * picks.depth - (data.datum_heights() if own_sign > 0 else 0)
    picked = sign * depth * factor_to(run, data.table.name, data.measure, length.unit)
    is_top = [
        one.is_on_surface and name in surfaces for name, one in zip(picks.surface, qualifiers_of(picks, run.progress))
    ]
    rows = np.flatnonzero(is_top & np.isfinite(picked + picks.xy.sum(axis=1)))
    place = np.array([surfaces.index(picks.surface[row]) for row in rows], dtype=int)
    maps = stack.at(picks.xy[rows])[0]
    mistie = maps[place, np.arange(len(rows))] - picked[rows]
    rows, place, mistie = (one[np.isfinite(mistie)] for one in (rows, place, mistie))
    if not len(rows):
        run.warn(tr("No top of {} lies on the surfaces, so there are no misties. Check its CRS.", data.table.name))
        return
    size, large = np.abs(mistie), LARGE * float(np.nanmean(np.abs(np.diff(maps, axis=0))))
    each = {name: size[place == index] for index, name in enumerate(surfaces) if (place == index).any()}
    report.heading(tr("Misties"))
    report.table(
        (tr("Surface"), tr("Picks"), tr("Median mistie"), tr("Largest mistie")),
        [(name, len(sizes), np.median(sizes), sizes.max()) for name, sizes in each.items()],
    )
    run.note(tr("The median mistie of {:,} picks is {}.", len(rows), number(np.median(size), 3)))
    wells, names = ([column[row] for row in rows] for column in (picks.well, picks.surface))
    worst = np.argsort(-size, kind="stable")[: int((size > large).sum())]
    if len(worst):
        named = (tr("{} by {}", tr("{} in {}", names[one], wells[one]), number(mistie[one], 3)) for one in worst)
        run.warn(
            tr(
                "The surfaces miss {:,} of {:,} picks by over {}: {}. Check those picks, that the known surface ties "
                "the wells, and that the cells are small enough to tell the wells apart.",
                len(worst),
                len(rows),
                number(large, 2),
                listed(named, len(worst)),
            )
        )
    columns = {"well": wells, "surface": names, "pick": picked[rows], "mistie": mistie}
    write_table(run, "OUTPUT_MISTIES", columns, picks.xy[rows], crs.crs, title=tr("Misties"))


def _read(run: Run, crs: RunCrs, layers: list[str]) -> tuple[PickTable, list[str | None]]:
    """The picks, and their name for each of the stack's surfaces."""
    table = PointTable(run, "TOPS")
    every, surface, stored = table.source.fields.names(), surface_field(table), stored_surfaces(table)
    # Beside “top_upper”, the field “upper” would be a thickness.
    titles = [*(f"top {name}" for name in layers), "base"]
    fields = (
        usual.find_all(every, usual.DEPTH)[:1] if surface else stored or filter(None, match_surfaces(titles, every))
    )
    data = PickTable(run, table, table.xy(crs), list(fields), surface=surface)
    picked = list(dict.fromkeys(data.picks.surface))
    surfaces = [
        name if name in picked else match for name, match in zip([*layers, None], match_surfaces(titles, picked))
    ]
    # The base is named after no layer: it is the next field of our own table, or the only surface left.
    left = picked[picked.index(surfaces[-2]) + 1 :][:1] if stored and not surface and surfaces[-2] else picked
    left = [one for one in left if one not in surfaces[:-1]]
    surfaces[-1] = left[0] if len(left) == 1 else surfaces[-1]
    if not (data.fields and any(surfaces)):
        raise InputError(
            tr("{} has no tops that are named like the layers: {}. Check the names.", table.name, ", ".join(layers))
        )
    lacking = [name for name, found in zip([*layers, tr("Base")], surfaces) if found is None]
    if lacking:
        run.warn(tr("No tops are named like these surfaces, so their misties are unknown: {}.", ", ".join(lacking)))
    return data, surfaces
