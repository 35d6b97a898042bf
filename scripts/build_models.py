"""Write the Model Designer models of plugin/models. Run it on the oldest supported QGIS, whose files all can read."""

from __future__ import annotations

import os
from typing import Any

import checkout
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QPointF

checkout.expose()
from stratakrig import classFactory
from stratakrig.algorithms.framework import define
from stratakrig.plugin.workflows import FOLDER, WORKFLOWS

CASES = ("LOW", "MIDDLE", "HIGH")
Step = tuple[str, dict[str, Any], dict[str, str]]


def borrowed(algorithm: str, name: str) -> Any:
    """An algorithm's own parameter, with its title and help."""
    return (
        QgsApplication.processingRegistry().algorithmById(f"stratakrig:{algorithm}").parameterDefinition(name).clone()
    )


def write(name: str, inputs: list[Any], steps: list[Step]) -> None:
    """A step is an algorithm, its inputs (a parameter, or a step and its output), and titles for its outputs."""
    model = QgsProcessingModelAlgorithm(WORKFLOWS[name][0], "Stratakrig")
    for place, definition in enumerate(inputs):
        component = QgsProcessingModelParameter(definition.name())
        component.setPosition(QPointF(130, 60 + 80 * place))
        model.addModelParameter(definition, component)
    # On loading, QGIS takes each parameter's help from here.
    model.setHelpContent({definition.name(): definition.help() for definition in inputs})
    model.setParameterOrder([definition.name() for definition in inputs])
    for place, (algorithm, sources, outputs) in enumerate(steps):
        child = QgsProcessingModelChildAlgorithm(f"stratakrig:{algorithm}")
        child.setChildId(algorithm)
        child.setDescription(child.algorithm().displayName())
        child.setPosition(QPointF(450, 80 + 200 * place))
        for parameter, source in sources.items():
            link = Source.fromModelParameter(source) if isinstance(source, str) else Source.fromChildOutput(*source)
            child.addParameterSources(parameter, [link])
        results = {}
        for line, (output, title) in enumerate(outputs.items()):
            results[title] = result = QgsProcessingModelOutput(title, title)
            result.setChildOutputName(output)
            # The Model Designer would skip it by default, though the next step needs it.
            result.setMandatory(output == "OUTPUT_REALISATIONS")
            result.setPosition(QPointF(760, 60 + 200 * place + 50 * line))
        child.setModelOutputs(results)
        model.addChildAlgorithm(child)
    model.toFile(str(FOLDER / f"{name}.model3"))


def tops() -> list[Any]:
    return [borrowed("topstothickness", name) for name in ("INPUT", "FIELDS", "TABLE_CRS")]


def field_volumes() -> None:
    to_depth = ("INPUT", "TIMES", "TIME_SURFACES", "DATUM", "REALISATIONS")
    to_volumes = ("TOP_SURFACE", "BASE_SURFACE", "FLUID", "CONTACT", "GAS_CONTACT", "NET_TO_GROSS", "POROSITY")
    to_volumes += (
        "WATER_SATURATION",
        "VOLUME_FACTOR",
        "RECOVERY",
        "TRAP_AT",
        "OPEN_FAULTS",
        "COUNT",
        "BLOCKS",
        "BLOCK_FIELD",
    )
    rare_depth = ("SURFACE_FIELD", "DEPTH_FIELD", "NAME_FIELD", "VERTICAL", "TIME_UNIT", "TIME_KIND", "DEPTH_UNIT")
    rare_depth += ("LAW", "VELOCITIES", "CELL_SIZE", "EXTENT")
    rare_volumes = ("VOLUME_AREA", "CONTACT_FIELD", "GAS_VOLUME_FACTOR", "GAS_RECOVERY", "GAPS", "BELOW_SPILL")
    rare_volumes += ("VOLUME_UNIT", "OIL_UNIT", "GAS_UNIT")
    inputs = {name: borrowed("depthconversion", name) for name in to_depth}
    inputs |= {name: borrowed("volumetrics", name) for name in (*to_volumes[:11], "FAULTS", *to_volumes[11:], "SEED")}
    for algorithm, names in (("depthconversion", rare_depth), ("volumetrics", rare_volumes)):
        inputs |= dict(zip(names, define.advanced(*(borrowed(algorithm, name) for name in names))))
    inputs["COUNT"].setFlags(inputs["COUNT"].flags() & ~define.Definition.Flag.FlagAdvanced)
    inputs["GAPS"].setDefaultValue(3)
    inputs["TOP_SURFACE"].setHelp("Its name among the picks. By default, the shallowest.")
    inputs["BASE_SURFACE"].setHelp("Its name among the picks. By default, the deepest.")
    numbers = [f"{name}_{case}" for name in ("GRV", "PORE_VOLUME", "IN_PLACE", "RECOVERABLE") for case in CASES]
    write(
        "fieldvolumes",
        list(inputs.values()),
        [
            (
                "depthconversion",
                {name: name for name in (*to_depth, *rare_depth, "FAULTS", "SEED")},
                {
                    "OUTPUT": "Depths",
                    "OUTPUT_REALISATIONS": "Realisations",
                    "OUTPUT_REPORT": "Report of the depth conversion",
                },
            ),
            (
                "volumetrics",
                {
                    "TOP": ("depthconversion", "OUTPUT_REALISATIONS"),
                    "WELLS": "INPUT",
                    **{name: name for name in (*to_volumes, *rare_volumes, "FAULTS")},
                    "SEED": ("depthconversion", "SEED_USED"),
                },
                {
                    "OUTPUT_RANGE": "Volumes",
                    "OUTPUT": "Column",
                    "OUTPUT_PROBABILITY": "Chance",
                    "OUTPUT_CONTACT": "Outline",
                    "OUTPUT_REPORT": "Report",
                    **{name: name for name in (*numbers, "CREST", "SPILL", "SEED_USED")},
                },
            ),
        ],
    )


def main() -> None:
    field_volumes()
    from_tops: Step = ("topstothickness", {name: name for name in ("INPUT", "FIELDS", "TABLE_CRS")}, {})
    surface = define.text("SURFACE", "Surface", "Its name in the table of tops.")
    surface.setFlags(surface.flags() & ~define.Definition.Flag.FlagOptional)
    write(
        "depthmap",
        [*tops(), surface, define.raster("TIME", "Time horizon", "The map takes its grid.", optional=False)],
        [
            ("topstothickness", from_tops[1] | {"SURFACES": "SURFACE"}, {}),
            (
                "externaldrift",
                {"INPUT": ("topstothickness", "OUTPUT_TOPS"), "FIELD": "SURFACE", "SECONDARY": "TIME"},
                {"OUTPUT": "Depth", "OUTPUT_VARIANCE": "Variance", "OUTPUT_REPORT": "Report"},
            ),
        ],
    )
    top = define.raster("SURFACE", "Top surface", "The depth of the first layer's top.", optional=False)
    write(
        "layervolumes",
        [
            *tops(),
            top,
            *(borrowed("stacklayers", name) for name in ("CONTACT", "VOLUME_AREA", "THICKNESS_UNIT")),
            *(borrowed("topstothickness", name) for name in ("SURFACES", "MISSING")),
        ],
        [
            (
                "topstothickness",
                from_tops[1] | {"SURFACES": "SURFACES", "MISSING": "MISSING", "TOP_MAP": "SURFACE"},
                {},
            ),
            (
                "layerthickness",
                {
                    "INPUT": ("topstothickness", "OUTPUT"),
                    "FIELDS": ("topstothickness", "LAYER_FIELDS"),
                    "TEMPLATE": "SURFACE",
                    **{name: name for name in ("VOLUME_AREA", "THICKNESS_UNIT")},
                },
                {"OUTPUT": "Thicknesses", "OUTPUT_REPORT": "Report"},
            ),
            (
                "stacklayers",
                {
                    "THICKNESSES": ("layerthickness", "OUTPUT"),
                    **{name: name for name in ("SURFACE", "CONTACT", "VOLUME_AREA", "THICKNESS_UNIT")},
                    "WELLS": ("topstothickness", "OUTPUT_TOPS"),
                    "TOPS": ("topstothickness", "OUTPUT_TOPS"),
                },
                {
                    "OUTPUT": "Surfaces",
                    "OUTPUT_VOLUMES": "Volumes",
                    "OUTPUT_REPORT": "Report of the volumes",
                    "OUTPUT_MISTIES": "Misties",
                    "VOLUME": "VOLUME",
                },
            ),
        ],
    )
    impedance = define.raster("SECONDARY", "Impedance", "The map takes its grid.", optional=False)
    write(
        "porosityrange",
        [
            borrowed("kriging", "INPUT"),
            borrowed("kriging", "FIELD"),
            impedance,
            borrowed("sgs", "REALISATIONS"),
            borrowed("sgs", "SEED"),
        ],
        [
            (
                "sgs",
                {name: name for name in ("INPUT", "FIELD", "SECONDARY", "REALISATIONS", "SEED")},
                {"OUTPUT": "Realisations", "OUTPUT_REPORT": "Report"},
            ),
            (
                "summarise",
                {"INPUT": ("sgs", "OUTPUT")},
                {
                    "OUTPUT": "Mean",
                    "OUTPUT_STD": "Spread",
                    "OUTPUT_PERCENTILES": "Percentiles",
                    "OUTPUT_REPORT": "Report of the summary",
                },
            ),
        ],
    )


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    plugin = classFactory(None)
    plugin.initProcessing()
    main()
    os._exit(0)
