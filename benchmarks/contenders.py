"""Run one job once with Stratakrig, in a process of its own: contenders.py JOB FOLDER

It prints its peak memory in MB, the seconds spent on layers and tables, and the seconds in all. It leaves its answers
in FOLDER/answers.bin as doubles.
"""

from __future__ import annotations

import csv
import json
import sys
import time
from operator import attrgetter
from pathlib import Path
from typing import Any, Callable

import field_jobs
import host
import numpy as np
from jobs import JOBS, MODEL, Job, write_faults
from osgeo import gdal

TABLES = {"variogram": ("OUTPUT", ["gamma"]), "validation": ("OUTPUT_VALIDATION", ["estimate", "variance"])}
# The steps in which QGIS opens a layer, hands over its features or writes a table.
IN_QGIS = {
    "framework.algorithm": "read_parameters",
    "framework.run.Run": "load_features",
    "outputs.table_output": "_write",
}
spans: list[tuple[float, float]] = []


def timed(step: Callable[..., Any]) -> Callable[..., Any]:
    def run(*arguments: Any, **options: Any) -> Any:
        start = time.perf_counter()
        result = step(*arguments, **options)
        # A step's span takes the place of those inside it.
        spans[:] = [span for span in spans if span[0] < start] + [(start, time.perf_counter())]
        return result

    return run


def stratakrig(job: Job, folder: Path) -> tuple[float, np.ndarray]:
    """The whole algorithm in QGIS: reading the layer, validating, and writing the rasters."""
    algorithm, rasters = host.algorithm(job.algorithm), job.kind not in TABLES
    for path, step in IN_QGIS.items():
        owner = attrgetter(path)(sys.modules["stratakrig.algorithms"])
        setattr(owner, step, timed(getattr(owner, step)))
    outputs = {name: str(folder / f"{name}.tif") for name in ("OUTPUT", "OUTPUT_VARIANCE") if rasters}
    table, columns = TABLES.get(job.kind, ("", ()))
    parameters = {
        "INPUT": str(folder / "wells.gpkg"),
        "FIELD": "z",
        "MODEL": MODEL,
        "MAX_NEIGHBOURS": job.neighbours,
        **dict.fromkeys(("TEMPLATE", "SECONDARY") if rasters else (), str(folder / "seismic.tif")),
        **outputs,
        table: str(folder / "table.csv"),
        **job.parameters,
    }
    if "FAULTS" in parameters:
        parameters["FAULTS"] = write_faults(parameters["FAULTS"], folder / "faults.geojson")
    parameters = {name: value for name, value in parameters.items() if algorithm.parameterDefinition(name)}
    seconds = host.run(job.algorithm, parameters)["seconds"]
    if not rasters:
        rows = list(csv.DictReader((folder / "table.csv").read_text().splitlines()))
        return seconds, np.array([float(row[name]) for name in columns for row in rows])
    return seconds, np.concatenate(
        [gdal.Open(outputs[name]).ReadAsArray().ravel() for name in outputs if name in parameters]
    )


def on_a_field(job: Job, folder: Path) -> tuple[float, np.ndarray]:
    parameters = json.loads((folder / "parameters.json").read_text())
    if job.kind == "depth":
        return field_jobs.with_given_model(parameters)
    return host.run(job.algorithm, parameters | job.parameters)["seconds"], np.empty(0)


if __name__ == "__main__":
    job, folder = JOBS[sys.argv[1]], Path(sys.argv[2])
    taken, result = (stratakrig if job.points else on_a_field)(job, folder)
    result.astype(float).tofile(folder / "answers.bin")
    print(host.peak_memory(), sum(end - start for start, end in spans), taken, flush=True)
    host.leave()
