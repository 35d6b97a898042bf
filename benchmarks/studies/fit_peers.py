"""What gstat and SciPy's thin-plate spline make of the same samples. Their answers are kept in build/fit-study."""

from __future__ import annotations

import hashlib
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import cKDTree

SCRIPT = Path(__file__).with_name("fit_study.R")
CACHE = SCRIPT.parents[2] / "build" / "fit-study"
ALL_UP_TO = 2500
NEAREST = 100


@dataclass(frozen=True)
class Job:
    xy: np.ndarray
    values: np.ndarray
    targets: np.ndarray
    seismic: Callable[[np.ndarray], np.ndarray] = lambda xy: np.zeros(len(xy))


def cached(settings: str, jobs: list[Job], compute: Callable[[], np.ndarray]) -> np.ndarray:
    data = b"".join(array.tobytes() for job in jobs for array in (job.xy, job.values, job.targets))
    path = CACHE / f"{hashlib.sha256(settings.encode() + data).hexdigest()[:20]}.npy"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, compute())
    return np.load(path)


def thinned(job: Job, count: int) -> np.ndarray:
    return np.sort(np.random.default_rng(0).permutation(len(job.xy))[:count])


def gstat_answers(jobs: list[Job], scattered: bool = True) -> np.ndarray:
    """[field, fit, estimate or variance, point]; NaN where gstat gave no answer.

    Of a large set it takes the nearest samples if they are `scattered`, and else a random 2,000.
    """
    large = max(len(job.xy) for job in jobs) > ALL_UP_TO
    neighbours = str(NEAREST) if large and scattered else "Inf"

    def table(path: Path, parts: list[tuple[np.ndarray, np.ndarray]]) -> Path:
        rows = [
            np.c_[np.full(len(xy), at), xy, z, job.seismic(xy)] for at, (job, (xy, z)) in enumerate(zip(jobs, parts))
        ]
        np.savetxt(path, np.vstack(rows), delimiter=",", header="field,x,y,z,s", comments="")
        return path

    def compute() -> np.ndarray:
        used = [thinned(job, 2000) if large and not scattered else slice(None) for job in jobs]
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            known = table(folder / "known.csv", [(job.xy[some], job.values[some]) for job, some in zip(jobs, used)])
            unseen = table(folder / "unseen.csv", [(job.targets, np.zeros(len(job.targets))) for job in jobs])
            command = ["Rscript", SCRIPT, known, unseen, folder / "out.csv", neighbours]
            subprocess.run(command, check=True, capture_output=True)
            return np.loadtxt(folder / "out.csv", delimiter=",").reshape(len(jobs), -1, 2, 2).transpose(0, 2, 3, 1)

    return cached(SCRIPT.read_text() + neighbours, jobs, compute)


def spline_answers(jobs: list[Job]) -> np.ndarray:
    """[field, point]. Of a large set, each point takes the nearest samples, and the nearest of a random 1,500."""

    def answer(job: Job) -> np.ndarray:
        if len(job.xy) <= ALL_UP_TO:
            return RBFInterpolator(job.xy, job.values)(job.targets)
        some = thinned(job, 1500)
        near = cKDTree(job.xy).query(job.targets, NEAREST)[1]
        around = some[cKDTree(job.xy[some]).query(job.targets, 2 * NEAREST)[1]]
        sets = map(np.union1d, near, around)
        return np.array([RBFInterpolator(job.xy[one], job.values[one])([at])[0] for one, at in zip(sets, job.targets)])

    return cached("spline", jobs, lambda: np.array([answer(job) for job in jobs]))
