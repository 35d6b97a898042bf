"""What a run hands to the window: each output with the name and the style to load it with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable

from ..framework.contents import Content, Role
from ..framework.files.destinations import Destination
from ..framework.run import Run
from ..framework.snapshots import VectorSnapshot
from .display.bands import RasterMaps
from .display.legends import is_generic, legend_title
from .display.plain_style import PlainStyle
from .styles import Style

# Among a run's appearances: a function that adds something to the project, such as a print layout.
ADDITION = "addition to the project"
ON_TOP = ("INPUT", "WELLS", "HEADS", "TOPS", "FAULTS")
SPREADS = {"OUTPUT_VARIANCE": "²", "OUTPUT_STD": ""}


@dataclass(frozen=True)
class Written:
    """`result` is the text by which QGIS finds the output's layer.

    `inputs` names the run's wells and faults, and `surface` the one that it was about, if it was given several.
    """

    parameter: str
    destination: Destination
    result: str
    name: str
    style: Style | None
    inputs: Sequence[str]
    surface: str = ""
    add_to_project: Callable[[Any], None] | None = None


def written_by(run: Run) -> list[Written]:
    outputs = []
    if ADDITION in run.appearances:
        name, add = run.appearances[ADDITION]
        outputs.append(Written(ADDITION, Destination("layout", "", "memory"), "", name, None, (), add_to_project=add))
    inputs = [run.value(name).name for name in ON_TOP if isinstance(run.parameters.values.get(name), VectorSnapshot)]
    surface = run.text("TOP_SURFACE").strip()
    for parameter, destination in run.parameters.destinations.items():
        if parameter in run.results:
            default = run.parameters.titles[parameter]
            title, style = run.appearances.get(parameter, (default, None))
            # A name from the user or from a model stays.
            name = title if destination.layer_name in ("", default) else destination.layer_name
            if isinstance(style, RasterMaps):
                style, surface_name = _with_unit_of_the_map(run, parameter, style), style.bands[0].content.layer
                if len(style.bands) == 1 and name != title and is_generic(name) and not is_generic(surface_name):
                    # A model calls its map "Depth", whichever surface that is of.
                    name = f"{surface_name} – {name}"
            elif style is None and destination.kind == "sink":
                style = PlainStyle()
            outputs.append(Written(parameter, destination, run.results[parameter], name, style, inputs, surface))
    return outputs


def _with_unit_of_the_map(run: Run, parameter: str, maps: RasterMaps) -> RasterMaps:
    """A variance or a standard deviation does not store its unit, which follows from the map's."""
    main = run.appearances.get("OUTPUT", ("", None))[1]
    if maps.bands[0].content.role is not Role.UNCERTAINTY or parameter not in SPREADS:
        return maps
    unit = main.bands[0].content.unit if isinstance(main, RasterMaps) else ""
    legend = legend_title(Content(unit=unit and unit + SPREADS[parameter]), run.parameters.titles[parameter])
    return replace(maps, bands=[replace(band, legend=legend) for band in maps.bands])
