"""What the user should know about a volume before trusting it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import number
from .contacts import Compartment, Trap
from .pool import STEPS
from .reservoir import PROPERTIES, is_fraction, titled
from .results import VolumesInPlace
from .trapping.basins import Basins
from .trapping.closures import Outlet
from .uncertain import Key

# Shares of the pool's area.
MUCH_UNJOINED, NEGLIGIBLE = 0.1, 1e-4


def how_often(applies: np.ndarray) -> str:
    return tr("in every draw") if applies.all() else tr("in {:,} of {:,} draws", int(applies.sum()), len(applies))


def _about(compartment: Compartment, text: str) -> str:
    return f"{compartment.name}: {text}" if compartment.name else text


def describe_trap(compartment: Compartment, progress: Progress) -> None:
    trap: Trap = compartment.trap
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
            progress.warn(_about(compartment, tr(text, how_often(applies), *values)))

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
        (progress.warn if (contact == spill).any() else progress.note)(_about(compartment, text))


def review_unjoined(volumes: VolumesInPlace, basins: Basins, is_sealed: bool, progress: Progress) -> None:
    """The mean map's ground above the contact that is seldom in the pool."""
    apart, in_closure, areas, (labels, _) = 0.0, 0.0, basins.terrain.areas, basins.closures
    for compartment, contact in zip(volumes.compartments, volumes.contact):
        flood = compartment.trap.flood(basins, 0.0, is_the_mean=True)
        level, own = np.median(contact), labels[basins.of_cell[compartment.trap.crest_cell]]
        is_apart = (basins.depth < level) & (flood.entry[basins.of_cell] >= level) & ~(volumes.chance.ravel() >= 0.5)
        is_apart &= np.isin(volumes.block_of_cell.ravel(), compartment.blocks)
        apart += areas[is_apart].sum()
        in_closure += areas[is_apart & ((labels[basins.of_cell] == own) | bool(compartment.name))].sum()
    if is_sealed and apart > MUCH_UNJOINED * volumes.area > 0:
        progress.warn(
            tr(
                "Much ground above the contact is not counted, since sealing faults or saddles part it from the trap. "
                "Its area is {:.0%} of the pool's. If those blocks hold the same contact, name the faults that do not "
                "seal, or count all the rock above the contact.",
                apart / volumes.area,
            )
        )
    elif volumes.area and apart > 0.005 * volumes.area:
        (progress.warn if in_closure > MUCH_UNJOINED * volumes.area else progress.note)(
            tr(
                "Other ground lies above the contact, but is not joined to the trap and is not counted. Its area is "
                "{:.0%} of the pool's. To count it, choose all the rock above the contact.",
                apart / volumes.area,
            )
        )


def review_defects(
    defects: Mapping[tuple[str, str], float],
    volumes: VolumesInPlace,
    is_filled: bool,
    to_km2: float,
    progress: Progress,
) -> None:
    whole = volumes.area + (0.0 if is_filled else defects.get(("lacking", ""), 0.0))
    for (kind, name), area in defects.items():
        if kind == "lacking rock" or not area > (NEGLIGIBLE if kind == "outside" else 0) * whole:
            continue
        extent = tr("{} km² of the pool ({}%)", number(area * to_km2, 3), number(100 * area / max(whole, area), 2))
        subject = tr(PROPERTIES[name]) if name else tr("A surface or a thickness")
        if kind == "crossing":
            progress.warn(tr("A base lies above its top over {}. The zone has no thickness there.", extent))
        elif kind == "outside":
            progress.warn(tr("{} is outside 0 to 1 over {}, and is set to the nearer limit.", subject, extent))
        elif is_filled:
            source = tr("The pool's mean is used there.") if name else tr("The nearest cell's is used there.")
            progress.warn(
                tr(
                    "{} has no value over {}. {} “Fill gaps in a horizon” (fillgaps) bridges gaps more smoothly.",
                    subject,
                    extent,
                    source,
                )
            )
        else:
            rock = defects.get(("lacking rock", ""), 0.0) / (volumes.total("rock").mean() or np.inf)
            share = tr(" It would add about {}% to the rock.", number(100 * rock, 2)) if rock and not name else ""
            progress.warn(
                tr(
                    "{} has no value over {}, and the volumes lack that area.{} Bridge the map's gaps first, with "
                    "“Fill gaps in a horizon” (fillgaps).",
                    subject,
                    extent,
                    share,
                )
            )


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
            (progress.warn if outside.mean() > 0.01 else progress.note)(
                tr("{} is outside 0 to 1 {}, and is set to the nearer limit.", label, how_often(outside))
            )
