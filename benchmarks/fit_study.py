"""The automatic fit against gstat's fit.variogram, on unseen points of synthetic fields."""

from __future__ import annotations

import argparse
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import checkout
import numpy as np

checkout.expose()
from stratakrig.core import Drift, Grid, Kriging, Model, Progress, Raster, Samples, Structure

SIDE = 1000.0
UNSEEN = 300
QUIET = Progress().quiet()
KINDS = ("gaussian", "lognormal", "drift")


@dataclass
class Field:
    truth: Model
    drift: Drift
    wells: Samples
    xy: np.ndarray
    values: np.ndarray


def random_model(random: np.random.Generator) -> Model:
    """Also shapes and nestings that the fit does not offer."""
    nugget = random.choice([0.0, random.uniform(0, 0.15), random.uniform(0, 0.5)])
    ratio, azimuth = random.choice([1, 1, random.uniform(1.5, 4)]), random.uniform(0, 180)
    reach = SIDE * np.exp(random.uniform(np.log(0.15), np.log(1.2)))
    parts = [(1.0, reach)] if random.random() < 0.75 else [(0.4, reach / 4), (0.6, reach * 1.5)]
    structures = [Structure("nug", max(nugget, 1e-4))]
    for share, length in parts:
        shape = str(random.choice(["sph", "sph", "exp", "exp", "gau", "cub", "mat"]))
        parameter = 1.0 if shape == "mat" else None
        structures.append(Structure(shape, share * (1 - nugget), length, length / ratio, azimuth, parameter))
    return Model(tuple(structures))


def random_field(count: int, kind: str, seed: int) -> Field:
    random = np.random.default_rng([count, KINDS.index(kind), seed])
    model, xy = random_model(random), random.uniform(0, SIDE, (count + UNSEEN, 2))
    if random.random() < 0.33:
        platforms = random.uniform(100, SIDE - 100, (4, 2))
        xy[: count // 2] = np.abs(
            platforms[random.integers(4, size=count // 2)] + random.normal(0, 30, (count // 2, 2))
        )
        xy = np.minimum(xy, SIDE)
    dx, dy = (xy[:, None] - xy).T
    covariance = model.sill - model.gamma(np.hypot(dx, dy), np.degrees(np.arctan2(dx, dy)))
    values, drift = np.linalg.cholesky(covariance) @ random.normal(size=len(xy)), Drift()
    if kind == "lognormal":
        values = np.exp(0.7 * values)
    if kind == "drift":
        grid = Grid.covering((0, 0, SIDE, SIDE), 10)
        waves = np.cos(grid.centres() @ random.normal(0, 0.008, (2, 20)) + random.uniform(0, 7, 20))
        drift = Drift(rasters=[Raster(waves.sum(axis=1).reshape(grid.shape), grid.geotransform)])
        values = values + 0.6 * drift.rasters[0].sample(xy)
    return Field(model, drift, Samples(xy[:count], values[:count]), xy[count:], values[count:])


def gstat_answers(fields: list[Field]) -> np.ndarray:
    """[field, fit, estimate or variance, point]; NaN where gstat gave no answer."""

    def table(path: Path, parts: list[tuple[np.ndarray, np.ndarray]]) -> str:
        rows = []
        for index, (field, (xy, values)) in enumerate(zip(fields, parts)):
            seismic = field.drift.rasters[0].sample(xy) if field.drift.rasters else np.zeros(len(xy))
            rows.append(np.column_stack([np.full(len(xy), index), xy, values, seismic]))
        np.savetxt(path, np.vstack(rows), delimiter=",", header="field,x,y,z,s", comments="")
        return str(path)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        known = table(folder / "known.csv", [(field.wells.xy, field.wells.values) for field in fields])
        unseen = table(folder / "unseen.csv", [(field.xy, field.values) for field in fields])
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, known, unseen, folder / "out.csv"], check=True, capture_output=True)
        return np.loadtxt(folder / "out.csv", delimiter=",").reshape(len(fields), UNSEEN, 2, 2).transpose(0, 2, 3, 1)


def scores(field: Field, estimate: np.ndarray, variance: np.ndarray) -> tuple[float, float]:
    """RMSE, and the share of unseen values inside the 90% interval."""
    error = estimate - field.values
    return np.sqrt(np.mean(error**2)), np.mean(np.abs(error) <= 1.645 * np.sqrt(np.maximum(variance, 0)))


def study(count: int, kind: str, seeds: range) -> str:
    fields = [random_field(count, kind, seed) for seed in seeds]
    ours, best = [], []
    for field in fields:
        for model, results in ((None, ours), (field.truth, best)):
            answer = Kriging(field.wells, model, drift=field.drift, progress=QUIET).at(field.xy, progress=QUIET)
            results.append(scores(field, answer.estimate, answer.variance))
    (rmse, coverage), true_rmse = np.transpose(ours), np.transpose(best)[0]
    cells = [kind, str(count), f"{np.exp(np.log(rmse / true_rmse).mean()):.3f}", f"{coverage.mean():.0%}"]
    for answers in gstat_answers(fields).transpose(1, 0, 2, 3):
        their_rmse, their_coverage = np.transpose([scores(field, *answer) for field, answer in zip(fields, answers)])
        ran = np.isfinite(their_rmse)
        ratio = rmse[ran] / their_rmse[ran]
        cells.append(
            f"{np.median(ratio):.3f} / {(ratio < 1).mean():.0%} / {their_coverage[ran].mean():.0%} / {(~ran).sum()}"
        )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=100, help="fields a row")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--points", type=int, nargs="+", default=[10, 20, 50, 100, 200, 500])
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    options = parser.parse_args()
    print("gstat's columns: median of our RMSE over its / fields we win / its 90% coverage / fields with no answer")
    print("| Field | Points | RMSE over the true model's | 90% coverage | gstat, Sph | gstat, best of Sph, Exp, Gau |")
    print("|---|---|---|---|---|---|")
    for kind in options.kinds:
        for count in options.points:
            print(study(count, kind, range(options.first_seed, options.first_seed + options.fields)), flush=True)


if __name__ == "__main__":
    main()
