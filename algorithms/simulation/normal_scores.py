"""stratakrig:normalscores"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import normal_scores
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import wells
from ..inputs.measures import unit_columns
from ..options import declustering
from ..outputs.styles import PointStyle, Ramp
from ..outputs.table_output import write_points, write_table


def tail_parameters() -> Iterable[define.Definition]:
    return define.advanced(
        define.number("MINIMUM", "Minimum value", "Where the lower tail ends. By default, the lowest sample."),
        define.number("MAXIMUM", "Maximum value", "Where the upper tail ends. By default, the highest sample."),
    )


class NormalScoresAlgorithm(Algorithm):
    ID = "normalscores"
    TITLE = "Normal scores"
    GROUP = Group.SIMULATION
    HELP = (
        "Replaces each value by its normal score: the value that has the same rank in a standard normal "
        "distribution. It also writes the table for the back-transform. Use it to study the variogram of the scores "
        "before a simulation.\n"
        "If the wells are clustered, run “Declustering” first, and give its weights here."
    )

    def definitions(self) -> Iterable[Any]:
        yield from wells.parameters()
        yield declustering.weight_parameter()
        yield define.choice(
            "TIES",
            "Equal values",
            "How to score wells that have the same value, such as many thicknesses of zero. By default, a well among "
            "lower values gets a lower score.",
            ["Rank by their surroundings", "Share a score"],
        )
        yield from tail_parameters()
        yield from wells.cleaning_parameters()
        yield define.table_output("OUTPUT", "Scores", "The wells, each with its normal score.", define.POINTS)
        yield define.table_output(
            "OUTPUT_TABLE", "Transform table", "Two fields, score and value, for the back-transform."
        )

    def execute(self, run: Run) -> None:
        data = wells.Wells(run)
        scores, table = normal_scores(
            data.samples,
            declustering.from_field(run, data),
            bounds=(run.number("MINIMUM"), run.number("MAXIMUM")),
            break_ties=run.choice("TIES", (True, False)),
            progress=run.progress,
        )
        style = PointStyle("score", (-8, -1.5, -1, -0.3, 0.3, 1, 1.5, 8), Ramp.DIVERGING)
        write_points(
            run,
            "OUTPUT",
            data.table,
            data.samples.rows,
            {"score": scores},
            title=tr("{}, normal scores", data.field),
            style=style,
        )
        write_table(
            run,
            "OUTPUT_TABLE",
            {"score": table.scores, "value": table.values} | unit_columns(data.measure, len(table.scores)),
            title=tr("{}, transform table", data.field),
        )
