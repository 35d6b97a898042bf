"""Run one job once with a peer, in a process of its own: peers.py PyKrige|gstlearn JOB FOLDER

It prints and leaves what contenders.py does. Reading and writing are not timed.
"""

from __future__ import annotations

import sys
import time
from pathlib import Path
from typing import Callable

import field_jobs
import host
import numpy as np
from jobs import CELLS, JOBS, SIDE, Job

Work = Callable[[np.ndarray], np.ndarray]
# Of a Matérn with ν = 1.2 whose correlation is e⁻³ at 2,500.
MATERN_SCALE = 578.5514


def pykrige(job: Job, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> Work:
    from pykrige import OrdinaryKriging

    def krige(cells: np.ndarray) -> np.ndarray:
        model = {"psill": 0.95, "range": 2500, "nugget": 0.05}
        kriging = OrdinaryKriging(x, y, z, "exponential" if job.kind == "exponential" else "spherical", model)
        options = {"backend": "C", "n_closest_points": job.neighbours} if job.neighbours else {}
        return np.array(kriging.execute("points", *cells.T, **options))

    return krige


def gstlearn(job: Job, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> Work:
    import gstlearn as gl

    def table(**columns: np.ndarray) -> gl.Db:
        points = gl.Db()
        for name, values in columns.items():
            points[name] = np.ascontiguousarray(values)
        points.setLocators(["x", "y"], gl.ELoc.X)
        return points

    wells = table(x=x, y=y, z=z)
    wells.setLocator("z", gl.ELoc.Z)

    def model() -> gl.Model:
        if job.fitted:
            found = gl.Model()
            variogram = gl.Vario.computeFromDb(gl.VarioParam.createOmniDirection(15, 300), wells)
            found.fit(variogram, [gl.ECov.NUGGET, gl.ECov.SPHERICAL, gl.ECov.EXPONENTIAL, gl.ECov.GAUSSIAN])
        else:
            shape, scale = {
                "exponential": (gl.ECov.EXPONENTIAL, 2500 / 3),
                "matern": (gl.ECov.MATERN, MATERN_SCALE),
            }.get(job.kind, (gl.ECov.SPHERICAL, 2500))
            found = gl.Model.createFromParam(shape, scale, 0.95, 1.2, flagRange=False)
            found.addCovFromParam(gl.ECov.NUGGET, sill=0.05)
        found.setDriftIRF(0)
        return found

    def krige(cells: np.ndarray) -> np.ndarray:
        points = table(x=cells[:, 0], y=cells[:, 1])
        gl.kriging(wells, points, model(), gl.NeighUnique())
        return np.array([points["*.estim"], points["*.stdev"] ** 2])

    return krige


def on_cells(job: Job, work: Work) -> tuple[float, np.ndarray]:
    """With a stride, only some cells are solved, and the time that they add to one cell's stands for the rest."""
    row, column = np.divmod(np.arange(0, CELLS**2, job.stride), CELLS)
    cells, spans = np.c_[column + 0.5, CELLS - 0.5 - row] * SIDE / CELLS, [0.0]
    for some in (cells[:1], cells) if job.stride > 1 else (cells,):
        start = time.perf_counter()
        answers = work(some)
        spans.append(time.perf_counter() - start)
    return spans[-2] + (spans[-1] - spans[-2]) * job.stride, answers


if __name__ == "__main__":
    peer, job, folder = {"PyKrige": pykrige, "gstlearn": gstlearn}[sys.argv[1]], JOBS[sys.argv[2]], Path(sys.argv[3])
    if job.kind == "depth":
        taken, result = field_jobs.gstlearn(folder)
    else:
        taken, result = on_cells(job, peer(job, *np.loadtxt(folder / "wells.csv", delimiter=",", skiprows=1).T))
    result.astype(float).tofile(folder / "answers.bin")
    print(host.peak_memory(), 0, taken)
