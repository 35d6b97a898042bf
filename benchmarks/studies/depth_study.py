"""Depth conversion beside an external drift: on synthetic stacks, Drogon and Teapot Dome."""

from __future__ import annotations

import argparse
import csv
import sys
import tempfile
import time
from typing import Any

import checkout
import host
import numpy as np
from accuracy import DATA, SURFACES, Bench, read
from osgeo import ogr

checkout.expose()
sys.path.append(str(checkout.ROOT / "tests"))
from stratakrig.core import Drift, Grid, Kriging, Progress, Samples
from stratakrig.core.depth.conversion import DepthConversion
from support.stacks import SyntheticStack, synthetic_stack

QUIET, WITHIN_80 = Progress().quiet(), 1.2816
# Surfaces, those of them with a horizon, wells and stacks. The defaults were tuned on the seeds from 1000 up.
SYNTHETIC = ((3, 3, 12, 200), (1, 1, 5, 60), (1, 1, 12, 60), (1, 1, 40, 20), (3, 3, 7, 40), (2, 1, 6, 100))
TEAPOT_TOPS = ("F2WC", "MDDY", "DKOT", "CRMT", "B Sand")


def by_external_drift(stack: SyntheticStack, grid: Grid, truth: np.ndarray) -> tuple[float, float]:
    """The RMSE of the deepest surface, kriged with its own horizon, and the share in its 80% range."""
    deepest, drift = (
        np.array(stack.picks.surface) == stack.horizons[-1].surface,
        Drift(rasters=[stack.horizons[-1].time]),
    )
    samples = Samples(stack.picks.xy[deepest], stack.picks.depth[deepest])
    found = Kriging(samples, drift=drift, progress=QUIET).on_grid(grid, threads=1, progress=QUIET)
    error = found.estimate - truth
    return np.sqrt(np.mean(error**2)), np.mean(np.abs(error) <= WITHIN_80 * np.sqrt(found.variance))


def synthetic_row(surfaces: int, horizons: int, wells: int, stacks: int, first_seed: int = 0) -> str:
    rows = []
    for seed in range(first_seed, first_seed + stacks):
        stack = synthetic_stack(seed, surfaces, wells, stopping=0.5 if wells > 7 else 0.25)
        # Every third cell each way.
        grid, truth = Grid(-250, 10_250, 750, 750, 14, 14), stack.truth[:, ::3, ::3]
        conversion = DepthConversion(stack.picks, stack.horizons[:horizons], progress=QUIET)
        ours = conversion.on_grid(grid, threads=1, progress=QUIET)
        low, high = ours.range()
        rmse, inside = by_external_drift(stack, grid, truth[-1]) if horizons == surfaces else (np.nan, np.nan)
        within = (low <= truth) & (truth <= high)
        row = [np.sqrt(np.mean((ours.depth - truth)[-1] ** 2)), rmse, within.mean(), within[-1].mean(), inside]
        if (surfaces, wells) == (3, 12):
            drawn = conversion.draw(grid, 64, seed, threads=1, progress=QUIET)[-1]
            # Where the truth ranks among the realisations: at each cell, and for the surface's mean depth.
            ranks = (drawn < truth[-1]).sum(axis=0), (drawn.mean(axis=(1, 2)) < truth[-1].mean()).sum()
            row += [np.mean(np.clip(26.5 - np.abs(rank - 32), 0, 1)) for rank in ranks]
        rows.append(row)
    mean = np.mean(rows, axis=0)
    shares = " | ".join([*(f"{one:.0%}" for one in mean[2:]), "", ""][:5])
    errors_of_both = f"{mean[0]:.1f} | {mean[1]:.1f} | {mean[0] / mean[1]:.2f}"
    return f"| {surfaces} | {horizons} | {wells} | {stacks} | {errors_of_both} | {shares} |".replace(
        "nan%", ""
    ).replace("nan", "")


def synthetic() -> None:
    print(
        "| Surfaces | Horizons | Wells | Stacks | RMSE (m) | External drift's | Ratio | In the 80% range: all surfaces "
        "| The deepest | External drift's | Realisations: cells | Mean depth |\n" + "|---" * 12 + "|"
    )
    for row in SYNTHETIC:
        print(synthetic_row(*row), flush=True)


def write_csv(path: str, header: str, rows: Any) -> str:
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([header.split(), *rows])
    return path


def columns_of(path: str, *names: str) -> list[np.ndarray]:
    dataset = ogr.Open(path)
    return [np.array(column) for column in zip(*([row[name] for name in names] for row in dataset.GetLayer()))]


def drogon_path() -> list[tuple[Any, ...]]:
    """The near-horizontal well inside the reservoir, by its zone log."""
    lines = (DATA / "drogon/wells/55_33-A-4.rmswell").read_text().splitlines()
    logs = [line.split()[0] for line in lines[4 : 4 + int(lines[3])]]
    table = np.loadtxt(lines[4 + len(logs) :])[::10]
    zones = table[:, 3 + logs.index("Zone")].astype(int)
    return [("55_33-A-4", *row[:3], SURFACES[zone - 1]) for row, zone in zip(table, zones) if 1 <= zone <= 3]


def drogon(bench: Bench, folder: str, **more: Any) -> None:
    data, crs = DATA / "drogon", "EPSG:32637"
    grid = bench.made("importgrid", INPUT=data / "time_TopVolantis.poi", CRS=crs)

    def horizon(name: str, radius: float) -> str:
        picks = bench.made("importpoints", INPUT=data / f"{name}.poi", CRS=crs)
        job = {"FIELD": "column 3", "MODEL": "1 lin", "MAX_NEIGHBOURS": 12, "RADIUS": radius, "TEMPLATE": grid}
        return bench.made("kriging", INPUT=picks, **job)

    truth = np.array([read(horizon(f"true_depth_{name}", 60)) for name in SURFACES])
    job = {
        "INPUT": bench.made("importpoints", INPUT=data / "tops.csv", CRS=crs),
        "TIMES": [horizon(f"time_{name}", 150) for name in SURFACES[::3]],
        "TIME_SURFACES": ";".join(SURFACES[::3]),
    }
    path = write_csv(f"{folder}/path.csv", "well x y depth zone", drogon_path())
    runs = {"All 33 picks": {}, "And the path of 55_33-A-4": {"PATHS": bench.made("importpoints", INPUT=path, CRS=crs)}}
    print("\n| Drogon | RMSE of the four surfaces (m) | In the 80% range |\n|---|---|---|")
    for title, own in runs.items():
        result = bench.run("depthconversion", "OUTPUT", "OUTPUT_VARIANCE", **job, **own, **more)
        error, variance = read(result["OUTPUT"]) - truth, read(result["OUTPUT_VARIANCE"])
        known = np.isfinite(error).all(axis=0)
        rmse = ", ".join(f"{one:.1f}" for one in np.sqrt(np.mean(error[:, known] ** 2, axis=1)))
        print(f"| {title} | {rmse} | {np.mean(np.abs(error[:, known]) <= WITHIN_80 * variance[:, known] ** 0.5):.0%} |")


def teapot(bench: Bench, folder: str, **more: Any) -> None:
    data, crs = DATA / "teapot", "EPSG:32056"
    tables = (
        bench.made("importpoints", INPUT=data / name, CRS=crs) for name in ("tops.csv", "TeapotDomeWellHeaders.csv")
    )
    tops = bench.made("locatetops", INPUT=next(tables), HEADS=next(tables), SURFACES=";".join(TEAPOT_TOPS))
    horizon = bench.made("importgrid", INPUT=data / "CrowMountain_3DHorizons.xyz", CRS=crs)
    start = time.process_time()
    job = {"INPUT": tops, "TIMES": [horizon], "TIME_SURFACES": "CRMT"}
    result = bench.run("depthconversion", "OUTPUT", "OUTPUT_VARIANCE", "OUTPUT_MISTIES", **job, **more)
    print(f"\nTeapot Dome took {time.process_time() - start:.0f} s of CPU time.")
    surface, depth, error, score, gross = columns_of(
        result["OUTPUT_MISTIES"], "surface", "depth", "error", "zscore", "gross"
    )
    dataset = ogr.Open(result["OUTPUT_MISTIES"])
    xy = np.array([row.GetGeometryRef().GetPoint_2D() for row in dataset.GetLayer()])
    print(
        "| Top | Picks | Gross errors | RMSE (ft) | External drift's | Median error | External drift's | In 80% range |"
    )
    print("|---" * 8 + "|")
    for name in TEAPOT_TOPS:
        # Both get the same picks, without the gross errors.
        own = (surface == name) & (gross == 0)
        picks = bench.made(
            "importpoints", INPUT=write_csv(f"{folder}/top.csv", "x y depth", np.c_[xy, depth][own]), CRS=crs
        )
        other = bench.run("externaldrift", "OUTPUT_VALIDATION", INPUT=picks, FIELD="depth", SECONDARY=horizon)
        errors = np.abs(error[own]), np.abs(columns_of(other["OUTPUT_VALIDATION"], "error")[0])
        figures = [*(np.sqrt(np.mean(one**2)) for one in errors), *map(np.median, errors)]
        counts = f"{own.sum()} | {gross[surface == name].sum()}"
        inside = np.mean(np.abs(score[own]) <= WITHIN_80)
        print(f"| {name} | {counts} | {' | '.join(f'{one:.1f}' for one in figures)} | {inside:.0%} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=("synthetic", "drogon", "teapot"))
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder)
        parts = {
            "synthetic": synthetic,
            "drogon": lambda: drogon(bench, folder),
            "teapot": lambda: teapot(bench, folder),
        }
        for name in parser.parse_args().parts:
            parts[name]()
    host.leave()


if __name__ == "__main__":
    main()
