"""The one reader of picks: from a row for each pick, or from a field for each surface."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core import InputError
from ...core.data.quantities import (
    SHALLOWEST_EVIDENT_DEPTH,
    Datum,
    Dimension,
    Measure,
    Quantity,
    measure_of,
    require_dimension,
)
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.progress import Progress
from ...core.runtime.wording import listed
from ...core.wells.matching import api_number
from ...core.wells.picks import Picks, merge_spellings, without_contacts
from ...core.wells.vertical import sign_by_md, vertical_sign
from ..framework import define
from ..framework.run import Run
from .measures import UNIT_GUESSED, Reading, factor_to, read_like, read_measured, stored_quantity
from .points import PointTable, texts_in, usual_field
from .values import NO_VALUE, read_values

MOST_PICKS = 200_000
# In located tops, the likely error of a pick in a deviated well that has no survey.
TOO_DEEP_BY = "too_deep_by"
MISSING_IS_ABSENT = (True, False, None)


def vertical_choice() -> define.Definition:
    return define.choice(
        "VERTICAL",
        "Depths or elevations",
        "Depths increase downwards, and elevations upwards. They are detected from the measured depths, and from the "
        "names of the field and of the surfaces.",
        ["Depths", "Elevations", "Detect automatically"],
        2,
    )


def missing_parameter() -> define.Definition:
    return define.choice(
        "MISSING",
        "A missing top means",
        "This applies where a well lacks a top between two that it has. The nearest wells show whether the interval is "
        "thick enough to hold the layer.",
        ["The layer is absent (thickness 0)", "The top was not picked (thickness unknown)", "Judge from the wells"],
        2,
    )


def offset_parameter() -> define.Definition:
    return define.number(
        "MAX_OFFSET",
        "Maximum offset between top and base",
        "A horizontal distance, in the units of the CRS. Beyond it, a deviated well does not give a vertical "
        "thickness.",
        100,
        minValue=0,
    )


def downwards(
    run: Run, picks: Picks, field: str, order: Sequence[str], horizon: np.ndarray | None, said: int = 0
) -> int:
    """1 if the picks' values, from that field, are depths, and -1 if they are elevations. Our tables have `said`."""
    chosen = run.choice("VERTICAL", (1, -1, 0))
    if chosen and sign_by_md(picks) == -chosen:
        raise InputError(
            tr(
                "The measured depths show that the tops would be upside down. Choose the other option in {}.",
                run.label("VERTICAL"),
            )
        )
    sign = chosen or said or vertical_sign(picks, field, order, horizon, run.progress)
    if not sign:
        raise InputError(
            tr(
                "It cannot be told whether the tops are depths or elevations, and a wrong guess would turn the layers "
                "upside down. Choose one in {}.",
                run.label("VERTICAL"),
            )
        )
    return sign


def surface_field(table: PointTable) -> str:
    """The usual field of the surfaces' names, or ''. One called “top” may as well hold the depths of one surface."""
    fields = usual.find_all(table.source.fields.names(), usual.SURFACE)
    return next((one for one in fields if not _holds_depths(table, one)), "")


def stored_surfaces(table: PointTable) -> list[str]:
    """The fields of the surfaces, in one of our tables of tops by surface. Other tables have none."""
    fields = table.source.fields if "value_kind" in table.source.fields.names() else ()
    return [one.name() for one in fields if one.isNumeric() and one.name() not in ("fid", "x", "y", UNIT_GUESSED)]


def _holds_depths(table: PointTable, field: str) -> bool:
    """Surfaces may be numbered, but not with fractions, nor in the hundreds."""
    return any(
        isinstance(one, (int, float)) and (one % 1 > 0 or abs(one) > SHALLOWEST_EVIDENT_DEPTH)
        for one in table.column(field)
    )


class PickTable:
    """`picks` has one for each row of the `table` and each of the `fields` of depths, and `rows` has their rows.

    The values have the table's own sign, and the unit of `measure`. They are NaN where a pick has none. `surface` is
    the field of the surfaces' names. Without it, the surfaces are the `names`, or else those of the fields. A surface
    that is written in several ways gets one name, which is that in `order` if it is there.
    """

    def __init__(
        self,
        run: Run,
        table: PointTable,
        xy: np.ndarray,
        fields: Sequence[str],
        *,
        surface: str = "",
        names: Sequence[str] = (),
        order: Sequence[str] = (),
        progress: Progress | None = None,
    ) -> None:
        self._run, self._progress, self.table, self.fields = run, progress or run.progress, table, list(fields)
        self.rows = rows = np.tile(np.arange(len(table)), max(len(fields), 1))
        self.labels = _names_for_numbers(table)
        wells = [self.labels.get(name, name) for name in (table.well_name(row).strip() for row in range(len(table)))]
        if not surface:
            wells = [name or table.label(row) for row, name in enumerate(wells)]
        surfaces = texts_in(table, surface) if surface else np.repeat(names or fields or [""], len(table)).tolist()
        self.measure, depth = self._depths()
        is_marked = TOO_DEEP_BY in table.source.fields.names()
        self.is_too_deep = read_values(run, table, TOO_DEEP_BY, codes=False)[0][rows] > 0 if is_marked else rows < 0
        md = usual_field(table, usual.MD)
        qualifier = texts_in(table, run.text("QUALIFIER_FIELD") or usual_field(table, usual.QUALIFIER))
        self.picks = Picks(
            [wells[row] for row in rows],
            surfaces,
            xy[rows],
            depth,
            read_like(run, table, md, self.measure) if md and md not in fields and len(fields) == 1 else None,
            qualifier if len(fields) < 2 else [""] * len(rows),
        )
        if surface:
            self.picks = merge_spellings(self.picks, self._progress, order)

    def require_lengths(self) -> None:
        if self.measure.unit:
            require_dimension(self.fields[0], self.measure.unit, Dimension.LENGTH)
        elif self.measure.quantity is Quantity.TIME:
            self._progress.warn(tr("“{}” is named like a time, but is used as a depth. Check it.", self.fields[0]))

    def usable(self, order: Sequence[str], *, needs_well: bool) -> np.ndarray:
        """Which picks have a depth, a place and a surface that is no fluid contact. The others are accounted for."""
        picks, has_depth = self.picks, np.isfinite(self.picks.depth)
        is_named = np.array([bool(one and (well or not needs_well)) for well, one in zip(picks.well, picks.surface)])
        is_whole = has_depth & is_named & np.isfinite(picks.xy).all(axis=1)
        # A qualifier says something of a surface even with no depth, and a field for each surface has empty cells.
        is_lacking = ~has_depth & ~np.array(list(map(bool, picks.qualifier))) & (len(self.fields) == 1)
        lost = (has_depth & ~is_whole) | is_lacking
        if not is_whole.any():
            raise InputError(
                tr("{} has no usable pick. Check the fields for the depth and the coordinates.", self.table.name)
            )
        if lost.any():
            self._progress.warn(
                tr("These picks have no depth, location, well or surface, and are left out: {}.", self.named(lost))
            )
        if (is_whole & self.is_too_deep).any():
            text = tr(
                "These picks are in deviated wells with no survey, so they are too deep, and are left out: {}. Give "
                "“Locate tops in wells” their surveys, or clear the field “{}” to use them anyway.",
                self.named(is_whole & self.is_too_deep),
                TOO_DEEP_BY,
            )
            self._progress.warn(text)
        return (
            is_whole
            & ~self.is_too_deep
            & np.isin(picks.surface, without_contacts(picks, self._progress, order).surface)
        )

    def named(self, which: np.ndarray) -> str:
        def name(pick: int) -> str:
            well, surface = self.picks.well[pick], self.picks.surface[pick]
            return tr("{} in {}", surface, well) if well and surface else self.table.label(self.rows[pick])

        return listed(map(name, np.flatnonzero(which).tolist()), int(which.sum()))

    def sign(self, picks: Picks, order: Sequence[str], horizon: np.ndarray | None) -> int:
        """1 if these of its picks are depths, and -1 if they are elevations."""
        return downwards(self._run, picks, "" if self.fields[1:] else self.fields[0], order, horizon, self.stored_sign)

    @property
    def stored_sign(self) -> int:
        """0 unless the table is one of ours."""
        stored = stored_quantity(self.table, self.fields[0]) if self.fields else None
        return 1 if stored is Quantity.DEPTH else -1 if stored is Quantity.ELEVATION else 0

    def datum_heights(self) -> np.ndarray:
        """At each pick, how far above sea level its depth is measured from."""
        field, datum, heights = self.fields[0], self.measure.datum, np.zeros(len(self.rows))
        if measure_of(field).quantity is Quantity.MEASURED_DEPTH and not self.stored_sign:
            self._progress.warn(
                tr(
                    "“{}” is a measured depth, but is used as a vertical depth below sea level. Run “Locate tops in "
                    "wells” first.",
                    field,
                )
            )
            return heights
        names = usual.GROUND if datum is Datum.GROUND else (*usual.RIG_FLOOR, *usual.ANY_DATUM)
        level = usual_field(self.table, names)
        # Beside the rig's height, a true vertical depth that does not say is measured from there.
        if datum is Datum.SEA_LEVEL or (datum is None and not (level and usual.plain(field) in usual.TVD)):
            return heights
        if level:
            heights = read_like(self._run, self.table, level, self.measure)[self.rows]
        if not level or np.isnan(heights[np.isfinite(self.picks.depth)]).any():
            self._progress.warn(
                tr(
                    "“{}” is measured from the rig or the ground, whose height is not given for every pick. Such "
                    "depths are too deep by that height. Add a field for it, such as KB, or use depths below sea "
                    "level.",
                    field,
                )
            )
        if level:
            say = self._progress.note if datum else self._progress.warn
            say(tr("“{}” is taken to be measured from “{}”, and is turned into depths below sea level.", field, level))
        return np.nan_to_num(heights)

    def _depths(self) -> tuple[Measure, np.ndarray]:
        """A field that states no unit is like those that do."""
        readings = [read_measured(self._run, self.table, field, Quantity.DEPTH) for field in self.fields]
        if not readings:
            return Measure(), np.full(len(self.rows), np.nan)
        measure = next((one.measure for one in readings if one.measure.unit), readings[0].measure)
        for field, reading in zip(self.fields, readings):
            self._account_for(field, reading)
        factors = [factor_to(self._run, field, one.measure, measure.unit) for field, one in zip(self.fields, readings)]
        is_stated = all(one.measure.stated for one in readings)
        return replace(measure, stated=is_stated), np.concatenate(
            [one.values * by for one, by in zip(readings, factors)]
        )

    def _account_for(self, field: str, reading: Reading) -> None:
        for reason, applies in reading.reasons.items():
            if applies.any() and reason != NO_VALUE:
                rows = listed(map(self.table.label, np.flatnonzero(applies)), int(applies.sum()))
                self._progress.warn(
                    tr("These tops count as not picked, because they have {} in “{}”: {}.", reason, field, rows)
                )


def _names_for_numbers(table: PointTable) -> dict[str, str]:
    """Located tops have a name beside each API number. One that two numbers share would join their wells."""
    pairs = set(zip(map(table.well_name, range(len(table))), texts_in(table, usual_field(table, ["wellname"]))))
    counts = Counter(name for _, name in pairs)
    return {key.strip(): name for key, name in sorted(pairs) if name and counts[name] == 1 and api_number(key)}
