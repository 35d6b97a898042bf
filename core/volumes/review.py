"""What the user must know of the trap, the contacts, the properties and the gaps in the maps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..faults.missing_area import MissingArea
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import counted, listed, number
from .contacts import Compartment
from .counting.steps import STEPS
from .reservoir import PROPERTIES, is_fraction, titled
from .results import VolumesInPlace
from .trapping.basins import Basins
from .trapping.closures import ClosureTree, Outlet
from .trapping.field import MeanPool, Wells
from .trapping.terrain import Terrain
from .uncertain import Key

# Shares of the pool's area.
MUCH_UNJOINED, SOME_UNJOINED, LITTLE_UNJOINED = 0.1, 0.02, 0.005
# What happens in no more than this share of the draws is not worth a warning.
SELDOM = 0.01
# As shares of the pool's area.
NEGLIGIBLE, SLIGHT = 1e-4, 1e-3


def how_often(applies: np.ndarray) -> str:
    return tr("in every draw") if applies.all() else tr("in {:,} of {:,} draws", int(applies.sum()), len(applies))


def _about(compartment: Compartment, text: str) -> str:
    return f"{compartment.name}: {text}" if compartment.name else text


def describe_trap(compartment: Compartment, progress: Progress) -> None:
    trap = compartment.trap
    crest = tr(
        "The trap's crest is at a depth of {}, at ({:.8g}, {:.8g}).",
        number(trap.crest, 6),
        trap.crest_xy[0],
        trap.crest_xy[1],
    )
    spill = tr("It spills at {}, at ({:.8g}, {:.8g}).", number(trap.spill, 6), trap.spill_xy[0], trap.spill_xy[1])
    progress.note(_about(compartment, crest if trap.outlet is Outlet.SEALED else f"{crest} {spill}"))
    if not trap.is_closed:
        text = tr("The map shows no closure at this crest. If a fault closes the trap, give it as a sealing fault.")
        progress.warn(_about(compartment, text))
    elif trap.outlet is Outlet.GAP:
        text = tr("The trap spills through a gap in the map, so its spill depth is uncertain.")
        progress.warn(_about(compartment, text))


def review_contacts(
    compartment: Compartment, depths: Mapping[str, np.ndarray], joined_only: bool, progress: Progress
) -> None:
    """`depths` are those of each draw."""
    trap, asked, contact, spill = compartment.trap, depths["asked"], depths["contact"], depths["spill"]

    def warn(applies: np.ndarray, text: str, *values: object) -> None:
        if applies.any():
            say = progress.warn if applies.mean() > SELDOM else progress.note
            say(_about(compartment, tr(text, how_often(applies), *values)))

    crest = depths["shallowest"]
    warn(
        asked <= crest,
        "The contact is at or above the crest {}, which leaves no volume. The crest is at a depth of about {}.",
        number(float(np.median(crest)), 6),
    )
    warn(depths["gas"] > contact, "The gas-oil contact is below the oil-water contact {}, which leaves no oil.")
    if not joined_only:
        return
    warn(
        asked > contact,
        "The contact is below the spill {}, and is raised to it, since the trap cannot hold more. Oil escapes at a "
        "depth of about {}. If a fault seals there, give it.",
        number(float(np.median(contact[asked > contact] if (asked > contact).any() else spill)), 6),
    )
    warn(
        depths["least"] < contact,
        "A block that is not joined to the main crest cannot hold the contact {}. It is then filled only to its own "
        "spill.",
    )
    if trap.outlet is Outlet.SEALED:
        warn(contact == spill, "Faults seal the trap all round, so {} it is filled to the deepest cell of its top.")
        return
    warn(
        contact > spill,
        "The pool goes below the spill {}, and reaches the edge of the data. The map does not show that the trap "
        "closes below a depth of about {}, and only the mapped rock is counted.",
        number(float(np.median(spill)), 6),
    )
    if trap.outlet is Outlet.EDGE:
        text = tr("The spill is on the edge of the data and not at a saddle, so the trap may close deeper.")
        (progress.warn if (contact == spill).any() and not (contact > spill).any() else progress.note)(
            _about(compartment, text)
        )


def review_field(
    compartment: Compartment,
    tree: ClosureTree,
    volumes: VolumesInPlace,
    contact: float,
    wells: Wells,
    least_height: float,
    progress: Progress,
) -> None:
    """Names the traps that are counted though they are not joined to the main one on the mean map."""
    areas, pools = np.nan_to_num(volumes.chance.ravel()) * tree.basins.terrain.areas, list[MeanPool]()
    for trap in (compartment.trap, *compartment.others):
        progress.check()
        if not any(one.holds(trap.crest_cell) for one in pools):
            pools.append(MeanPool(trap, tree, contact, least_height))
    parts, undrilled = [], list[float]()
    for pool in pools[1:]:
        progress.check()
        names, share = wells.named(pool.holds(wells.cells)), areas[pool.holds(slice(None))].sum() / (volumes.area or 1)
        if names:
            parts.append((share, tr("{}% at {}", number(100 * share, 2), listed(names, len(names)))))
        undrilled += [] if names else [share]
    parts.sort(reverse=True)
    if undrilled:
        parts.append(
            (0.0, tr("{}% in {}", number(100 * sum(undrilled), 2), counted(len(undrilled), "undrilled block")))
        )
    if parts:
        text = tr(
            "One contact is taken for the whole field, so blocks that faults or saddles part from the main crest are "
            "counted too. Their shares of the pool's area are: {}. To leave them out, count only "
            "the rock joined to the trap.",
            "; ".join(words for _, words in parts),
        )
        progress.warn(_about(compartment, text))


def review_unjoined(
    volumes: VolumesInPlace, basins: Basins, wells: Wells, to_metres: float, progress: Progress
) -> None:
    """The mean map's ground above the contact that is seldom in the pool, and the wells in it."""
    is_apart, is_counted = np.zeros(len(basins.depth), dtype=bool), volumes.chance.ravel() >= 0.5
    heights = np.zeros(len(basins.depth))
    for compartment, contact in zip(volumes.compartments, volumes.contact):
        progress.check()
        flood, level = compartment.trap.flood(basins, 0.0, is_the_mean=True), np.median(contact)
        is_above = (basins.depth < level) & compartment.covers(volumes.block_of_cell.ravel())
        heights[is_above] = level - basins.depth[is_above]
        is_apart |= is_above & (flood.entry[basins.of_cell] >= level) & ~is_counted & (volumes.column.ravel() >= 0)
    share, names = basins.terrain.areas[is_apart].sum() / (volumes.area or np.inf), wells.named(is_apart[wells.cells])
    progress.check()
    pairs = basins.terrain.across_faults()
    if share > MUCH_UNJOINED and (is_apart[pairs] & is_counted[pairs[::-1]]).any():
        text = tr(
            "Much ground above the contact is not counted, since sealing faults or saddles part it from the trap. "
            "Its area is {:.0%} of the pool's. If those blocks hold the same contact, name the faults that do not "
            "seal, or count all the rock above the contact.",
            share,
        )
    else:
        text = tr(
            "Other ground lies above the contact, but is not joined to the trap and is not counted. Its area is "
            "{:.0%} of the pool's, and on average it stands {} above the contact. To count it, choose all the rock "
            "above the contact.",
            share,
            f"{number(heights[is_apart].mean() if is_apart.any() else 0.0, 2)} {'m' if to_metres == 1 else 'ft'}",
        )
    if names:
        progress.warn(tr("{} These wells stand above the contact there: {}.", text, listed(names, len(names))))
    elif share > LITTLE_UNJOINED:
        (progress.warn if share > SOME_UNJOINED else progress.note)(text)


def review_properties(given: Sequence[str], drawn: Mapping[Key, np.ndarray], progress: Progress) -> None:
    last = max((place for place, name in enumerate(STEPS.values()) if name in given), default=0)
    for name in (name for name in list(STEPS.values())[:last] if name not in given):
        # An aquifer's pore volume is often wanted for the whole zone.
        say = progress.note if name == "net_to_gross" and last < 2 else progress.warn
        say(tr("{} is not given, and is taken as {}.", tr(PROPERTIES[name]), int(name != "water_saturation")))
    for (name, zone), values in drawn.items():
        outside = (values < 0) | (values > 1 + 1e-6)
        if name in PROPERTIES and is_fraction(name) and outside.any():
            label = titled(PROPERTIES[name], zone)
            (progress.warn if outside.mean() > SELDOM else progress.note)(
                tr("{} is outside 0 to 1 {}, and is set to the nearer limit.", label, how_often(outside))
            )


def review_gaps(
    defects: Mapping[tuple[str, str], float],
    terrain: Terrain,
    chance: np.ndarray,
    is_complete: np.ndarray,
    rock: float,
    to_km2: float,
    progress: Progress,
) -> None:
    """`defects` are those of `Pools`, `chance` is each cell's of being in the pool, and `rock` its mean volume."""
    whole, fills = float((chance * terrain.cell_areas).sum()), terrain.gaps.hold_rock

    def share_of_rock(kind: str) -> str:
        return number(100 * defects[f"{kind} rock", ""] / (rock or np.inf), 2)

    for (kind, name), area in defects.items():
        if kind.endswith("rock") or not area > NEGLIGIBLE * whole * (kind == "outside"):
            continue
        extent = tr("{} km² of the pool ({}%)", number(area * to_km2, 3), number(100 * area / max(whole, area), 2))
        subject = tr(PROPERTIES[name]) if name else tr("A surface or a thickness")
        if kind == "crossing":
            text = tr("A base lies above its top over {}. The zone has no thickness there.", extent)
        elif kind == "outside":
            text = tr("{} is outside 0 to 1 over {}, and is set to the nearer limit.", subject, extent)
        elif kind == "fault gap":
            text = tr(
                "Fault gaps in the maps cover {}. They are filled from each side, less the rock that normal faults cut "
                "out, which is about {}% of the volume. The range allows for dips of 30° to 70°, and for where in its "
                "gap each fault runs.",
                extent,
                share_of_rock(kind),
            )
        elif fills:
            text = tr(
                "{} has no value over {}. {} “Fill gaps in a horizon” (fillgaps) bridges gaps more smoothly.",
                subject,
                extent,
                tr("The pool's mean is used there.") if name else tr("The nearest cell's is used there."),
            )
        elif name:
            text = tr("{} has no value over {}, so the volumes that need it lack that area.", subject, extent)
        else:
            more = tr("The cells with no value would add about {}% to the rock.", share_of_rock(kind))
            if_faults = tr(
                "If the gaps are those of faults, choose instead to fill them less the rock that is cut out."
            )
            text = " ".join([*_missing_area(terrain, chance, is_complete, to_km2, progress), if_faults, more])
        (progress.note if fills and kind == "lacking" and area < SLIGHT * whole else progress.warn)(text)


def _missing_area(
    terrain: Terrain, chance: np.ndarray, is_complete: np.ndarray, to_km2: float, progress: Progress
) -> list[str]:
    """The warnings that every map's volumes have, for the pool that is as likely as not to reach the gaps."""
    missing, in_pool, texts = MissingArea(terrain.grid), chance >= chance[~is_complete].max() / 2, list[str]()
    if (in_pool & is_complete).any():
        missing.add(terrain.grid.window, is_complete, terrain.cell_areas, in_pool, in_pool)
        missing.warn(replace(progress, warn=texts.append), to_km2)
    return texts
