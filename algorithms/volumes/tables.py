"""Volumes in the user's units: the answer in words, and the tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...core.field.ensemble import CASES, distribution
from ...core.runtime.language import tr
from ...core.runtime.wording import counted, significant
from ...core.volumes.contacts import CONTACTS
from ...core.volumes.counting.fault_gaps import FAULT_TITLES
from ...core.volumes.reservoir import PROPERTIES, titled
from ...core.volumes.results import VolumesInPlace
from ..framework import define
from ..framework.run import Run
from ..options import volumes as unit_options
from ..options.volumes import VOLUME_UNITS
from ..outputs.table_output import unique_names, write_table
from ..reports.page import Report
from ..reports.ranges import CASE_TITLES
from ..reports.rounding import readable, rounded

TITLES = {
    "rock": tr("Gross rock volume"),
    "net": tr("Net rock volume"),
    "pore": tr("Pore volume"),
    "hydrocarbon": tr("Hydrocarbon pore volume"),
    "in_place": tr("Oil in place"),
    "recoverable": tr("Recoverable oil"),
    "gas_cap_rock": tr("Gross rock volume of the gas cap"),
    "gas_cap_hydrocarbon": tr("Hydrocarbon pore volume of the gas cap"),
    "gas_cap_in_place": tr("Gas in place in the gas cap"),
    "gas_cap_recoverable": tr("Recoverable gas in the gas cap"),
}
GAS_TITLES = {"in_place": tr("Gas in place"), "recoverable": tr("Recoverable gas")}
INPUT_TITLES = {**CONTACTS, **PROPERTIES, **FAULT_TITLES, "surfaces": "Surfaces and thicknesses"}
# As single numbers, these leave much of the uncertainty out of a range.
SELDOM_KNOWN = ("net_to_gross", "porosity", "water_saturation")
# The key of the row that adds up the others, and of the cells in no block.
TOTAL, OUTSIDE = "total", "outside"
MOST_BREAKDOWN_COLUMNS = 100


def unit_parameters() -> Iterable[define.Definition]:
    help, options = tr("For the volumes at the surface."), ["The same as the rock volume", *VOLUME_UNITS]
    yield define.choice("OIL_UNIT", "Unit of oil", help, options)
    yield define.choice("GAS_UNIT", "Unit of gas", help, options)


class Amounts:
    def __init__(self, run: Run, volumes: VolumesInPlace, units: unit_options.Volumes, is_gas: bool) -> None:
        self._run, self.volumes, self._units, self._is_gas = run, volumes, units, is_gas

    def title(self, quantity: str) -> str:
        return (TITLES | GAS_TITLES if self._is_gas else TITLES)[quantity]

    def unit(self, quantity: str) -> str:
        parameter = "GAS_UNIT" if self._is_gas or quantity.startswith("gas") else "OIL_UNIT"
        is_at_surface = quantity.endswith(("in_place", "recoverable"))
        return (is_at_surface and self._run.choice(parameter, ["", *VOLUME_UNITS])) or self._units.unit

    def factor(self, quantity: str) -> float:
        return self._units.to_volume * VOLUME_UNITS[self._units.unit] / VOLUME_UNITS[self.unit(quantity)]

    def for_people(self, quantity: str) -> tuple[float, str]:
        """The factor to a unit that suits the total, and that unit."""
        divisor, unit = readable(self.volumes.cases(quantity)[2] * self.factor(quantity), self.unit(quantity))
        return self.factor(quantity) / divisor, unit

    def answer(self) -> str:
        """With what the user may not know that it assumes."""
        volumes, sentences = self.volumes, [self._cases()]
        given = {name for name in PROPERTIES if self._run.has(name.upper()) or self._run.has(f"{name.upper()}_MAPS")}
        if "hydrocarbon" in volumes.amounts and "water_saturation" not in given:
            sentences.append(
                tr("That is too much, since no water saturation was given: all the pores count as filled.")
            )
        if "hydrocarbon" in volumes.amounts and "porosity" not in given:
            sentences.append(tr("That is far too much, since no porosity was given."))
        exact = {name for (name, _), values in volumes.inputs.items() if not np.ptp(values)}
        names = ", ".join(tr(PROPERTIES[name]).lower() for name in SELDOM_KNOWN if name in exact)
        if names and len(volumes.realisation) > 1:
            sentences.append(tr("The true range is wider, since these were given as exact numbers: {}.", names))
        return " ".join(sentences)

    def _cases(self) -> str:
        quantity, (factor, unit) = self.volumes.answer, self.for_people(self.volumes.answer)
        low, middle, high = (rounded(one * factor) for one in self.volumes.cases(quantity))
        if len(self.volumes.realisation) == 1:
            return tr("{} is {} {}, with no range, since no input is uncertain.", self.title(quantity), middle, unit)
        return tr(
            "{} is {} {} in the middle case (P50), with an 80% chance of lying between {} (P90) and {} (P10).",
            self.title(quantity),
            middle,
            unit,
            low,
            high,
        )

    def parts(self, quantity: str, *, crossed: bool) -> Iterator[tuple[str, str, np.ndarray]]:
        """A zone, a block and the draws: of the total, each zone, each block and, if `crossed`, each pair."""
        amounts, zones = self.volumes.amounts[quantity], self.volumes.zones
        blocks = [(name or OUTSIDE, place) for place, name in enumerate(self.volumes.blocks)]
        blocks = blocks[: None if len(blocks) > 1 and self.volumes.amounts["rock"][:, -1].any() else -1]
        yield TOTAL, TOTAL, amounts.sum(axis=(0, 1))
        yield from ((zone, TOTAL, own.sum(axis=0)) for zone, own in zip(zones, amounts) if len(zones) > 1)
        yield from ((TOTAL, block, amounts[:, place].sum(axis=0)) for block, place in blocks)
        if crossed and len(zones) > 1:
            yield from ((zone, block, own[place]) for zone, own in zip(zones, amounts) for block, place in blocks)

    def write_range(self) -> None:
        rows = []
        for quantity in self.volumes.amounts if self._run.has("OUTPUT_RANGE") else ():
            for zone, block, draws in self.parts(quantity, crossed=True):
                self._run.progress.check()
                rows.append((quantity, zone, block, self.unit(quantity), distribution(draws * self.factor(quantity))))
        if rows:
            *texts, figures = zip(*rows)
            table: dict[str, Any] = dict(zip(("quantity", "zone", "block", "unit"), map(list, texts)))
            table |= {name: np.array([one[name] for one in figures]) for name in figures[0]}
            write_table(self._run, "OUTPUT_RANGE", table, title=tr("Range of volumes"))

    def write_draws(self) -> None:
        if not self._run.has("OUTPUT_VOLUMES"):
            return
        volumes, answer = self.volumes, self.volumes.answer
        columns = [("draw", np.arange(len(volumes.realisation)) + 1), ("realisation", volumes.realisation + 1)]
        columns += [("impossible", volumes.impossible.astype(int))]
        columns += [(name, depths) for name, _, depths in self._depths()]
        columns += [
            (f"{name} {zone}".strip(), one) for (name, zone), one in volumes.inputs.items() if name not in CONTACTS
        ]
        columns += [(name, volumes.total(name) * self.factor(name)) for name in volumes.amounts]
        parts = list(self.parts(answer, crossed=False))[1 : MOST_BREAKDOWN_COLUMNS + 1]
        columns += [
            (f"{answer} {block if zone == TOTAL else zone}", one * self.factor(answer)) for zone, block, one in parts
        ]
        names = unique_names(self._run, [name for name, _ in columns], ())
        write_table(
            self._run,
            "OUTPUT_VOLUMES",
            dict(zip(names, (one for _, one in columns))),
            title=tr("Results of every Monte Carlo draw"),
        )

    def describe(self, report: Report, depth_unit: str, to_km2: float, is_joined: bool) -> None:
        def cases(draws: np.ndarray, factor: float = 1.0, digits: int = 4) -> list[float]:
            figures = [*np.percentile(draws * factor, list(CASES.values())), np.mean(draws * factor)]
            return [significant(one, digits) for one in figures]

        if not report.wanted:
            return
        volumes, header = self.volumes, (*CASE_TITLES, tr("Mean"))
        report.heading(tr("Range of volumes"))
        units = {name: self.for_people(name) for name in volumes.amounts}
        rows = ((self.title(name), unit, *cases(volumes.total(name), factor)) for name, (factor, unit) in units.items())
        report.table(("", tr("Unit"), *header), rows)
        report.paragraph(
            tr(
                "From {} on {}. The pool's mean area is {} km².",
                counted(len(volumes.realisation), "draw"),
                counted(int(volumes.realisation[-1]) + 1, "realisation"),
                rounded(volumes.area * to_km2),
            )
        )
        (factor, unit), parts = units[volumes.answer], list(self.parts(volumes.answer, crossed=False))
        if len(parts) > 1:
            report.heading(tr("{} by zone and by block ({})", self.title(volumes.answer), unit))
            words = {TOTAL: tr("all"), OUTSIDE: tr("the rest of the map")}
            rows = ((words.get(zone, zone), words.get(block, block), *cases(one, factor)) for zone, block, one in parts)
            report.table((tr("Zone"), tr("Block"), *header), rows)
            report.paragraph(tr("Totals are summed within each draw. The means add up, but the percentiles do not."))
        report.heading(tr("Depths and properties"))
        depths = [one for one in self._depths() if is_joined or "contact" in one[0].split()[0]]
        inputs = [(f"{title} ({depth_unit})", *cases(values, digits=5)) for _, title, values in depths]
        inputs += [
            (titled(INPUT_TITLES[name], zone), *cases(values))
            for (name, zone), values in volumes.inputs.items()
            if name not in CONTACTS
        ]
        report.table(("", *(tr("Percentile {:g}", percent) for percent in CASES.values()), tr("Mean")), inputs)

    def _depths(self) -> Iterator[tuple[str, str, np.ndarray]]:
        """A field's name, a title, and the depth that each draw used."""
        titles = {"crest": "Crest", "spill": "Spill", **CONTACTS}
        for place, part in enumerate(self.volumes.compartments):
            for name, title in titles.items():
                depths = getattr(self.volumes, name)[place]
                if np.isfinite(depths).all():
                    yield f"{name} {part.name}".strip(), titled(title, part.name), depths
