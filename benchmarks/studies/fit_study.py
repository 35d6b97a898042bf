"""The automatic fit against gstat's fit.variogram and SciPy's thin-plate spline, on unseen points."""

from __future__ import annotations

import argparse
from dataclasses import dataclass

import checkout
import numpy as np
from fit_peers import Job, gstat_answers, spline_answers
from fit_surveys import random_survey

checkout.expose()
from stratakrig.core import Drift, Grid, Kriging, Model, Progress, Raster, Samples, Structure

SIDE = 1000.0
UNSEEN = 300
QUIET = Progress().quiet()
KINDS = ("gaussian", "lognormal", "drift")
SURVEYS = ("lines", "contours", "pads", "outliers", "repeats", "teapot-lines", "walker-lines")
# By the number of points.
FIELDS = {50: 30, 300: 15, 2000: 3, 20_000: 2}
ROWS = [
    *(f"gaussian:{count}" for count in (10, 20, 50, 100, 200, 500)),
    *(f"{kind}:{count}" for kind in KINDS[1:] for count in (10, 50, 200)),
    *(f"{kind}:{count}" for kind in SURVEYS for count in FIELDS),
    "waves-lines:300",
]
WELLS_HEAD = """
gstat's columns: median of our RMSE over its / fields we win / its 90% coverage / fields with no answer
| Field | Points | RMSE over the true model's | 90% coverage | gstat, Sph | gstat, best of Sph, Exp, Gau |
|---|---|---|---|---|---|"""
SURVEYS_HEAD = """
The peers' columns are the median of our RMSE over theirs, and MAP_RMSE's that of it over our RMSE
| Data | Points | Fields | gstat, Sph | gstat, best of three | Spline | 90% coverage | `MAP_RMSE` |
|---|---|---|---|---|---|---|---|"""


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


def scores(truth: np.ndarray, estimate: np.ndarray, variance: np.ndarray) -> tuple[float, float]:
    """RMSE, and the share of unseen values inside the 90% interval."""
    error = estimate - truth
    return np.sqrt(np.mean(error**2)), np.mean(np.abs(error) <= 1.645 * np.sqrt(np.maximum(variance, 0)))


def wells_row(kind: str, count: int, seeds: range) -> str:
    fields = [random_field(count, kind, seed) for seed in seeds]
    ours, best = [], []
    for field in fields:
        for model, results in ((None, ours), (field.truth, best)):
            answer = Kriging(field.wells, model, drift=field.drift, progress=QUIET).at(field.xy, progress=QUIET)
            results.append(scores(field.values, answer.estimate, answer.variance))
    (rmse, coverage), true_rmse = np.transpose(ours), np.transpose(best)[0]
    cells = [kind, str(count), f"{np.exp(np.log(rmse / true_rmse).mean()):.3f}", f"{coverage.mean():.0%}"]
    jobs = [Job(one.wells.xy, one.wells.values, one.xy, *(r.sample for r in one.drift.rasters)) for one in fields]
    for answers in gstat_answers(jobs).transpose(1, 0, 2, 3):
        their_rmse, their_coverage = np.transpose([scores(one.values, *got) for one, got in zip(fields, answers)])
        ran = np.isfinite(their_rmse)
        ratio = rmse[ran] / their_rmse[ran]
        cells.append(
            f"{np.median(ratio):.3f} / {(ratio < 1).mean():.0%} / {their_coverage[ran].mean():.0%} / {(~ran).sum()}"
        )
    return f"| {' | '.join(cells)} |"


def median_text(ratios: np.ndarray) -> str:
    return f"{np.nanmedian(ratios):.2f}" if np.isfinite(ratios).any() else "no answer"


def survey_rows(kind: str, count: int, seeds: range) -> str:
    """With outliers there is a second row, for the map away from them."""
    surveys = [random_survey(kind, count, seed) for seed in seeds]
    jobs = [Job(one.xy, one.values, one.targets) for one in surveys]
    gstat, spline = gstat_answers(jobs, scattered=kind in ("outliers", "repeats"))[:, :, 0], spline_answers(jobs)
    figures: dict[str, list[list[float]]] = {}
    for survey, *peers in zip(surveys, gstat[:, 0], gstat[:, 1], spline):
        kriging = Kriging(Samples(survey.xy, survey.values), progress=QUIET)
        ours, expected = (
            kriging.at(survey.targets, progress=QUIET),
            kriging.validate_map(survey.targets, progress=QUIET),
        )
        parts = {kind: slice(None)} | ({} if survey.away is None else {f"{kind}, away from them": survey.away})
        for name, part in parts.items():
            rmse, coverage = scores(survey.truth[part], ours.estimate[part], ours.variance[part])
            ratios = [rmse / np.sqrt(np.mean((one - survey.truth)[part] ** 2)) for one in peers]
            figures.setdefault(name, []).append([*ratios, coverage, expected.rmse / rmse])
    rows = []
    for name, table in figures.items():
        *ratios, coverage, expected = np.transpose(table)
        cells = [name, f"{count:,}", str(len(seeds)), *map(median_text, ratios)]
        cells += [f"{coverage.mean():.0%}", f"{np.median(expected):.2f}" if name == kind else ""]
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=ROWS, help="such as gaussian:50, valley:1000 or teapot-contours:300")
    parser.add_argument("--fields", type=int, help="fields a row")
    parser.add_argument(
        "--first-seed", type=int, default=50_000, help="by default, seeds that no constant was chosen on"
    )
    options, last_head = parser.parse_args(), None
    for row in options.rows:
        kind, count = row.split(":")
        head, study = (WELLS_HEAD, wells_row) if kind in KINDS else (SURVEYS_HEAD, survey_rows)
        fields = options.fields or (100 if kind in KINDS else FIELDS.get(int(count), 6))
        if head != last_head:
            print(last_head := head)
        print(study(kind, int(count), range(options.first_seed, options.first_seed + fields)), flush=True)


if __name__ == "__main__":
    main()
