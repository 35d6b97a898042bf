"""stratakrig:volumetrics"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import InputError
from ...core.data.quantities import Measure, Quantity
from ...core.field.ensemble import CASES
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable
from ...core.volumes.contacts import SPILL_WORDS
from ...core.volumes.reservoir import PROPERTIES
from ...core.volumes.results import VolumesInPlace
from ...core.volumes.trapping.filling import BelowSpill
from ...core.volumes.uncertain import named_items, parse_uncertain
from ...core.volumes.volumetrics import DEFAULT_DRAWS, MOST_DRAWS, Fluids, Scope, Volumetrics
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.contents import Content
from ..framework.run import Run
from ..inputs.map_area import MapArea
from ..inputs.picks import MOST_PICKS
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import Ramp
from ..reports.page import Report, report_parameter
from ..reports.ranges import CASE_TITLES, range_output
from . import blocks, curves, maps, reservoir, structure, tables
from .outlines import write_outlines

BELOW_SPILL = {
    "Raise it to the spill, unless that is on the edge of the data": BelowSpill.CAP_AT_SADDLE,
    "Always raise it to the spill": BelowSpill.CAP,
    "Keep it, with a warning": BelowSpill.KEEP,
}
# Whether only rock that is joined to a crest counts, and whether the field may have several crests.
COUNTS = {
    "The rock joined to the trap": (True, False),
    "All the rock above the contact": (False, False),
    "The field that the wells found": (True, True),
}
RESULTS = {
    "GRV": ("rock", tr("Gross rock volume")),
    "PORE_VOLUME": ("pore", tr("Pore volume")),
    "IN_PLACE": ("in_place", tr("Oil or gas in place")),
    "RECOVERABLE": ("recoverable", tr("Recoverable oil or gas")),
    "GAS_CAP": ("gas_cap_in_place", tr("Gas in place in the gas cap")),
}


class VolumetricsAlgorithm(Algorithm):
    ID = "volumetrics"
    TITLE = "Volumes in place"
    GROUP = Group.VOLUMES
    HELP = (
        "How much is in the trap, and how sure? Counts the rock above a contact, and gives the low, middle and high "
        "rock, pore, oil or gas volumes, by zone and by block. Give the wells, so that every fault block of the field "
        "is counted. For an aquifer, count all the rock and give only the porosity.\n"
        "Contacts and properties are numbers or distributions: uniform(a; b), triangular(a; b; c), normal(mean; sd) or "
        "lognormal(mean; sd). The range holds only what you make uncertain, so give realisations of the top."
    )

    def definitions(self) -> Iterable[Any]:
        help = tr("A depth map or its realisations. If it holds several surfaces, the zones lie between them.")
        yield define.raster("TOP", "Top of the reservoir", help, optional=False)
        yield define.raster(
            "BASE", "Base of the reservoir", "A map or its realisations, which are paired with the top's."
        )
        yield define.rasters("THICKNESSES", "Or thicknesses of the zones", "From the top down: maps or realisations.")
        help = tr("For a raster of several surfaces: its name. By default, the first.")
        yield define.text("TOP_SURFACE", "Surface at the reservoir's top", help)
        help = tr("For a raster of several surfaces: its name. By default, the last.")
        yield define.text("BASE_SURFACE", "Surface at the reservoir's base", help)
        yield define.choice("FLUID", "Fluid", "Oil may have a gas cap: give a gas-oil contact.", ["Oil", "Gas"])
        help = tr(
            "The oil-water or gas-water contact. Type a depth, such as 2080 or 6820 ft, or a distribution, such as "
            "uniform(2060; 2100) or normal(2080; 5). A share of the column from the crest to the spill works too, such "
            "as 60%. By default, the trap is filled to its spill."
        )
        yield define.text("CONTACT", "Contact", help)
        help = tr(
            "Type a depth, a distribution such as uniform(2010; 2030), or a share of the column from the crest to the "
            "water, such as 30%. By default, there is no gas cap."
        )
        yield define.text("GAS_CONTACT", "Gas-oil contact", help)
        yield from reservoir.property_parameters()
        yield define.point(
            "TRAP_AT",
            "Point in the trap",
            "Anywhere on its flank. By default, the field that the wells found, or else the largest closure.",
        )
        help = tr(
            "The field is every trap in which a well stands above the contact, and the closed fault blocks that touch "
            "those. It needs wells and a contact that is a depth; otherwise the rock joined to the trap counts. With "
            "all the rock and no contact, the whole zones count."
        )
        yield define.choice("COUNT", "Rock to count", help, list(COUNTS), 2)
        help = tr("Their picks of the top, or one point each. They show which traps belong to the field.")
        yield define.features("WELLS", "Wells", help, define.POINTS, most_rows=MOST_PICKS)
        yield from structure.fault_parameters()
        yield from blocks.parameters()
        yield from structure.options(list(structure.GAPS))
        yield from define.advanced(
            *tables.unit_parameters(),
            define.choice(
                "BELOW_SPILL",
                "If the contact is below the spill point",
                "The report says in how many draws this happened.",
                list(BELOW_SPILL),
            ),
            define.integer(
                "DRAWS",
                "Number of Monte Carlo draws",
                "Shared equally among the realisations.",
                DEFAULT_DRAWS,
                minValue=1,
                maxValue=MOST_DRAWS,
            ),
        )
        yield define.integer(
            "SEED", "Seed", "The same seed gives the same draws. By default, one is drawn.", minValue=0
        )
        yield from self._outputs()

    def _outputs(self) -> Iterable[Any]:
        yield range_output()
        yield define.table_output(
            "OUTPUT_VOLUMES", "Results of every Monte Carlo draw", "Its inputs and its volumes.", by_default=False
        )
        help = tr("Means over the draws: the height of the rock above the contact, then that of the hydrocarbon alone.")
        yield define.raster_output("OUTPUT", "Hydrocarbon column", help)
        yield define.raster_output("OUTPUT_PROBABILITY", "Chance of being in the pool", "From 0 to 1.")
        help = tr("Around the cells that are in the pool in 90%, 50% and 10% of the draws.")
        yield define.table_output("OUTPUT_CONTACT", "Outline of the contact", help, define.POLYGONS)
        yield report_parameter()
        for prefix, (_, title) in RESULTS.items():
            for case, case_title in zip(CASES, CASE_TITLES):
                yield QgsProcessingOutputNumber(f"{prefix}_{case.upper()}", f"{title}. {case_title}")
        yield QgsProcessingOutputNumber("CREST", tr("Depth of the crest"))
        yield QgsProcessingOutputNumber("SPILL", tr("Spill depth"))
        yield QgsProcessingOutputNumber("LACKING_AREA", tr("Area of the pool that has no value (km²)"))
        yield QgsProcessingOutputNumber("IMPOSSIBLE_DRAWS", tr("Draws with a contact above the crest, or raised"))
        yield QgsProcessingOutputNumber("SEED_USED", tr("Seed used"))

    def check(self, run: Run) -> None:
        if run.has("BASE") and run.has("THICKNESSES"):
            raise InputError(tr("Give either a base or thicknesses, not both."))
        for name in ("CONTACT", "GAS_CONTACT"):
            if run.text(name).strip().casefold() not in ("", *SPILL_WORDS):
                parse_uncertain(run.text(name), run.label(name), can_be_large=True)
        for name in map(str.upper, PROPERTIES):
            for _, text in named_items(run.text(name), run.label(name)):
                parse_uncertain(text, run.label(name))

    def execute(self, run: Run) -> None:
        blocks.require_few_vertices(run, "VOLUME_AREA")
        data = structure.Structure(run, "TOP")
        rock, polygons, area = reservoir.ReservoirMaps(run, data), blocks.Blocks(run, data), data.area
        is_gas, (is_joined, whole_field) = (
            run.choice("FLUID", (False, True)),
            run.choice("COUNT", list(COUNTS.values())),
        )
        fluids = Fluids(
            contact=polygons.contacts("CONTACT"),
            gas=is_gas,
            gas_contact=polygons.contacts("GAS_CONTACT"),
            **rock.of_fluids,
        )
        scope = Scope(
            trap_at=reservoir.trap_point(run, data),
            joined_only=is_joined,
            wells=data.wells_in(rock.top, rock.sign, rock.units.length),
            whole_field=whole_field,
            below_spill=run.choice("BELOW_SPILL", list(BELOW_SPILL.values())),
            blocks=polygons.masks(),
            mask=None if rock.units.within is None else rock.units.within(area.grid.window),
        )
        to_km2, to_metres = rock.units.to_km2, rock.units.to_metres
        found = Volumetrics(
            area.cells,
            rock.reservoir,
            fluids,
            scope,
            to_km2=to_km2,
            to_metres=to_metres,
            progress=run.progress.part(0, 0.13),
        )
        volumes = found.draw(run.value("DRAWS"), run.integer("SEED"), progress=run.progress.part(0.13, 0.85))
        amounts = tables.Amounts(run, volumes, rock.units, is_gas)
        depth_unit = rock.units.length.symbol
        _give_results(run, amounts, to_km2)
        _write_maps(run, volumes, area, rock.units.length, to_km2)
        amounts.write_range()
        amounts.write_draws()

        report = Report(run, tr("Volumes under {}", rock.top.name))
        report.answer = amounts.answer()
        curves.draw(report, amounts, depth_unit, to_km2)
        amounts.describe(report, depth_unit, to_km2, is_joined)
        maps.pool(report, volumes, data, depth_unit, is_joined)
        report.write()
        run.note(report.answer)


def _give_results(run: Run, amounts: tables.Amounts, to_km2: float) -> None:
    volumes = amounts.volumes
    for prefix, (quantity, _) in RESULTS.items():
        # A property that is not given takes nothing away, but rock alone is no volume in place.
        if quantity == "in_place" and volumes.answer != "rock" and "gas_cap_rock" not in volumes.amounts:
            quantity = volumes.answer
        unit = "in_place" if prefix == "IN_PLACE" else quantity
        run.results.update(dict.fromkeys(f"{prefix}_{case.upper()}" for case in CASES))
        for case, amount in zip(CASES, volumes.cases(quantity) if quantity in volumes.amounts else ()):
            run.results[f"{prefix}_{case.upper()}"] = amount * amounts.factor(unit)
    run.results.update(
        CREST=float(np.median(volumes.crest[0])),
        SPILL=float(np.median(volumes.spill[0])),
        LACKING_AREA=volumes.lacking_area * to_km2,
        IMPOSSIBLE_DRAWS=int(volumes.impossible.sum()),
        SEED_USED=volumes.seed,
    )


def _write_maps(run: Run, volumes: VolumesInPlace, area: MapArea, length: Measure, to_km2: float) -> None:
    columns = {"column": volumes.column}
    if "hydrocarbon" in volumes.amounts:
        columns["hydrocarbon alone"] = volumes.hydrocarbon_column
    for parameter, bands, content, title in (
        ("OUTPUT", columns, Content.of(Quantity.THICKNESS, length), tr("Hydrocarbon column")),
        (
            "OUTPUT_PROBABILITY",
            {"chance": volumes.chance},
            Content(Quantity.PROPERTY),
            tr("Chance of being in the pool"),
        ),
    ):
        if run.has(parameter):
            output = RasterOutput(run, parameter, area.grid, area.crs, list(bands), Ramp.VALUE, [content])
            output.write(area.grid.window, np.array(list(bands.values())))
            output.finish(title, {} if volumes.seed is None else {"SEED": str(volumes.seed)})
    cell_areas = cancellable(run.progress, lambda: area.cells.cell_areas(area.grid.window).ravel())
    regions = cancellable(run.progress, lambda: maps.pool_outlines(volumes))
    table = {
        "case": list(regions),
        "chance": np.array([1 - CASES[case] / 100 for case in regions]).round(2),
        "area_km2": np.array([cell_areas[cells].sum() * to_km2 for cells in regions.values()]),
    }
    write_outlines(run, "OUTPUT_CONTACT", table, list(regions.values()), area, tr("Outline of the contact"))
