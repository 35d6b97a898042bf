"""Time Stratakrig beside gstat, PyKrige and gstlearn, one after another, and check that their answers agree."""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import field_jobs
import numpy as np
from jobs import CELLS, JOBS, SIDE, Job
from osgeo import gdal, osr
from scipy.ndimage import gaussian_filter
from scipy.special import ndtri

HERE = Path(__file__).resolve().parent
ALONE = "one thread"
# gstlearn needs a newer NumPy than QGIS has, so scripts/setup.sh gives it a Python of its own.
PYTHONS = {"PyKrige": sys.executable, "gstlearn": Path(sys.prefix, "gstlearn", "bin", "python")}
AGREEMENT = 1e-4
# Each program fits its own model, so those maps only have to agree to this share of their standard deviation.
LIKE_MAPS = 0.3
# gstat compares distances in single precision, so at a few cells it takes the other of two equally near samples.
TIED = 1e-4


def write_field(job: Job, folder: Path) -> None:
    write = field_jobs.volumes if job.algorithm == "volumetrics" else field_jobs.depth_conversion
    parameters = write(folder, 0.04 if job.kind == "depth" else 1)[1]
    (folder / "parameters.json").write_text(json.dumps(parameters))
    field_jobs.write_for_gstlearn(folder)


def write_inputs(job: Job, folder: Path) -> None:
    random = np.random.default_rng(0)
    seismic = gaussian_filter(random.normal(size=(CELLS, CELLS)), 25, mode="wrap")
    seismic = ((seismic - seismic.mean()) / seismic.std() + random.normal(0, 0.2, seismic.shape)).astype(np.float32)
    xy, cell = random.uniform(0, SIDE, (job.points, 2)), SIDE / CELLS
    values = 0.7 * seismic[((SIDE - xy[:, 1]) // cell).astype(int), (xy[:, 0] // cell).astype(int)]
    values = values + random.normal(0, 0.3, job.points)
    if job.algorithm == "sgs":
        # Values that are their own normal scores, since gstat makes none.
        values = ndtri((values.argsort().argsort() + 0.5) / job.points)
    names = job.parameters.get("FIELDS", [])
    layers = np.maximum(3 + values[:, None] + random.normal(size=(job.points, len(names))), 0)
    header = ",".join(["x", "y", "z", *names])
    np.savetxt(folder / "wells.csv", np.c_[xy, values, layers], delimiter=",", header=header, comments="")
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    table = gdal.OpenEx(str(folder / "wells.csv"), gdal.OF_VECTOR, open_options=options)
    gdal.VectorTranslate(str(folder / "wells.gpkg"), table, dstSRS="EPSG:32631", reproject=False)

    seismic.astype(float).tofile(folder / "seismic.bin")
    raster = gdal.GetDriverByName("GTiff").Create(str(folder / "seismic.tif"), CELLS, CELLS, 1, gdal.GDT_Float32)
    raster.SetGeoTransform((0, cell, 0, SIDE, 0, -cell))
    raster.SetProjection(osr.GetUserInputAsWKT("EPSG:32631"))
    raster.GetRasterBand(1).WriteArray(seismic)


class Measured(NamedTuple):
    """The peak memory in MB, the seconds that QGIS took to read and write, and the seconds in all."""

    memory: float
    in_qgis: float
    seconds: float


def measure(contender: str, name: str, folder: Path) -> Measured:
    job, command = JOBS[name], [sys.executable, HERE / "contenders.py", name, folder]
    if contender in PYTHONS:
        command = [PYTHONS[contender], HERE / "peers.py", contender, name, folder]
    elif contender == "gstat":
        sizes = map(str, (job.neighbours, job.cells_a_side, job.stride))
        command = ["Rscript", HERE / "gstat.R", job.kind, *sizes, folder]
    if contender in ("Stratakrig", ALONE):
        return _run(command, {"STRATAKRIG_THREADS": "1"} if contender == ALONE else {})
    # OpenBLAS's threads speed up a peer's large systems, and slow down its small ones.
    runs = (_run(command, {"OPENBLAS_NUM_THREADS": str(threads)}) for threads in (1, os.cpu_count()))
    return min(runs, key=lambda run: run.seconds)


def _run(command: list[Any], settings: dict[str, str]) -> Measured:
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | settings, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return Measured(*map(float, done.stdout.split()[-3:]))


def contest(name: str, folder: Path, rounds: dict[str, int]) -> dict[str, Measured]:
    """Each contender's medians. They take turns, so that a slow spell of the machine falls on all alike."""
    runs: dict[str, list[Measured]] = {}
    for turn in range(max(rounds.values())):
        for contender in (one for one, count in rounds.items() if turn < count):
            runs.setdefault(contender, []).append(measure(contender, name, folder))
            answers = np.fromfile(folder / "answers.bin")
            if contender == "Stratakrig":
                ours = answers
            elif contender == ALONE:
                if not np.allclose(ours, answers, equal_nan=True):
                    sys.exit(f"One thread gives other answers on {name}")
            elif problem := disagreement(JOBS[name], ours, answers):
                sys.exit(f"{contender} disagrees on {name}: {problem}")
    return {contender: Measured(*np.median(figures, axis=0)) for contender, figures in runs.items()}


def beside(contender: str, theirs: Measured, ours: Measured) -> str:
    ratio = theirs.seconds / ours.seconds
    if contender != ALONE:
        return f"{contender} {theirs.seconds:.3g} s, {theirs.memory:,.0f} MB: **{ratio:.1f} ×**"
    outside = (theirs.seconds - theirs.in_qgis) / (ours.seconds - ours.in_qgis)
    return f"{ALONE}: {ratio:.2f} ×, and {outside:.2f} × outside QGIS"


def disagreement(job: Job, ours: np.ndarray, theirs: np.ndarray) -> str:
    if job.kind == "depth":
        return field_jobs.disagreement(ours, theirs)
    if job.stride > 1:
        ours = ours.reshape(-1, job.cells_a_side**2)[:, :: job.stride].ravel()
    if job.fitted:
        first = slice(len(range(0, job.cells_a_side**2, job.stride)))
        share = np.sqrt(np.mean((ours[first] - theirs[first]) ** 2)) / ours[first].std()
        return "" if share < LIKE_MAPS else f"{share:.2f} of the map's standard deviation"
    if job.algorithm == "sgs":
        # Random maps can agree only in their statistics: here, the variogram at 1, 5 and 15 cells.
        stacks = [answers.reshape(-1, CELLS, CELLS)[:10] for answers in (ours, theirs)]
        ratios = [np.divide(*(np.mean((one[:, lag:] - one[:, :-lag]) ** 2) for one in stacks)) for lag in (1, 5, 15)]
        return "" if np.allclose(ratios, 1, atol=0.15) else f"variograms in the ratios {np.round(ratios, 2)}"
    difference = np.quantile(np.abs(ours - theirs), 1 - TIED) / np.abs(theirs).max()
    return "" if difference < AGREEMENT else f"{difference:.1e} of the largest value"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(JOBS), help=", ".join(JOBS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peer-repeats", type=int, default=1, help="0 leaves the peers out")
    parser.add_argument("--threads", action="store_true", help="also time Stratakrig on one thread")
    options = parser.parse_args()
    gdal.UseExceptions()
    print("| Job | Stratakrig | Of it in QGIS | Peers, and how many times as long they take |\n|---|---|---|---|")
    for name in options.jobs:
        with tempfile.TemporaryDirectory() as directory:
            job, folder = JOBS[name], Path(directory)
            (write_inputs if job.points else write_field)(job, folder)
            rounds = {"Stratakrig": options.repeats, ALONE: options.repeats * options.threads}
            others = contest(name, folder, rounds | dict.fromkeys(job.peers, options.peer_repeats))
            ours = others.pop("Stratakrig")
            peers = [beside(contender, theirs, ours) for contender, theirs in others.items()]
            cells = job.title, f"{ours.seconds:.2f} s, {ours.memory:,.0f} MB", f"{ours.in_qgis:.2f} s", "; ".join(peers)
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
