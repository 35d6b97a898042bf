"""Run one job once, in a process of its own: contenders.py Stratakrig|PyKrige JOB FOLDER

It prints the seconds taken, and leaves its answers in FOLDER/answers.bin as doubles.
"""

from __future__ import annotations

import os
import sys
import time
from pathlib import Path

import checkout
import numpy as np
from jobs import CELLS, JOBS, MODEL, SIDE, Job


def stratakrig(job: Job, folder: Path) -> tuple[float, np.ndarray]:
    """The whole algorithm in QGIS: reading the layer, validating, and writing the rasters."""
    # Like the peers', our libraries are loaded before the clock starts.
    import scipy.sparse.csgraph
    import scipy.spatial  # noqa: F401
    from osgeo import gdal
    from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

    application = QgsApplication([], False, str(folder / "profile"))
    application.initQgis()
    checkout.expose()
    plugin = sys.modules["stratakrig"].classFactory(None)
    plugin.initProcessing()
    algorithm = application.processingRegistry().createAlgorithmById(f"stratakrig:{job.algorithm}")
    outputs = {
        name: str(folder / f"{name}.tif")
        for name in ("OUTPUT", "OUTPUT_VARIANCE")
        if algorithm.parameterDefinition(name)
    }
    parameters = {
        "INPUT": str(folder / "wells.gpkg"),
        "FIELD": "z",
        "MODEL": MODEL,
        "MAX_NEIGHBOURS": job.neighbours,
        "TEMPLATE": str(folder / "seismic.tif"),
        "SECONDARY": str(folder / "seismic.tif"),
        **outputs,
        **job.parameters,
    }
    parameters = {name: value for name, value in parameters.items() if algorithm.parameterDefinition(name)}
    feedback, start = QgsProcessingFeedback(), time.perf_counter()
    succeeded = algorithm.run(parameters, QgsProcessingContext(), feedback)[1]
    seconds = time.perf_counter() - start
    if not succeeded:
        sys.exit(feedback.textLog())
    stratakrig.alive = application, plugin
    return seconds, np.concatenate([gdal.Open(path).ReadAsArray().ravel() for path in outputs.values()])


def pykrige(job: Job, folder: Path) -> tuple[float, np.ndarray]:
    from pykrige import OrdinaryKriging

    x, y, z = np.loadtxt(folder / "wells.csv", delimiter=",", skiprows=1, unpack=True)
    centres = (np.arange(CELLS) + 0.5) * SIDE / CELLS
    options = {"backend": "C", "n_closest_points": job.neighbours} if job.neighbours else {}
    start = time.perf_counter()
    kriging = OrdinaryKriging(x, y, z, "spherical", {"psill": 0.95, "range": 2500, "nugget": 0.05})
    answers = kriging.execute("grid", centres, centres[::-1], **options)
    return time.perf_counter() - start, np.array(answers)


if __name__ == "__main__":
    name, job_name, directory = sys.argv[1:]
    taken, result = {"Stratakrig": stratakrig, "PyKrige": pykrige}[name](JOBS[job_name], Path(directory))
    result.astype(float).tofile(Path(directory) / "answers.bin")
    print(taken, flush=True)
    # Qt's teardown can crash a headless QGIS.
    os._exit(0)
