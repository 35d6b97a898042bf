"""What sharing a path costs, and how well the public data sets' own wells bracket their truths."""

from __future__ import annotations

import checkout
import numpy as np
from osgeo import gdal

checkout.expose()
from stratakrig.core import Grid, Kriging, Method, Progress, Raster, Samples, Simulation, parse_model

QUIET = Progress().quiet()
REALISATIONS = 2000


def paths_table() -> None:
    grid, model = Grid(0, 100, 1, 1, 100, 100), parse_model("0.05 nug + 0.95 sph(25)")
    random = np.random.default_rng(0)
    xy = grid.centres()[random.choice(10_000, 20, replace=False)]
    wells = Samples(xy, random.normal(size=20))
    kriged = Kriging(wells, model, method=Method.SIMPLE, mean=0, progress=QUIET).on_grid(grid, progress=QUIET)
    print(
        "| Neighbours | Paths | Error of the mean | Error of the variance | Worst error of the variogram "
        "|\n|---|---|---|---|---|"
    )
    for neighbours, paths in [(16, 1), (16, 10), (32, 1), (32, 10), (48, 1)]:
        options = {
            "seed": 1,
            "transform": False,
            "mean": 0,
            "max_neighbours": neighbours,
            "paths": paths,
            "progress": QUIET,
        }
        stack = Simulation(wells, grid, model, **options).draw(REALISATIONS)
        errors = [np.sqrt(np.mean(gap**2)) for gap in (stack.mean(0) - kriged.estimate, stack.var(0) - kriged.variance)]
        free = Simulation(None, grid, model, **options).draw(REALISATIONS // 4)
        ratios = [
            np.mean((free[:, lag:] - free[:, :-lag]) ** 2) / 2 / model.gamma(lag) for lag in (1, 2, 5, 10, 20, 30)
        ]
        print(
            f"| {neighbours} | {paths} | {errors[0]:.3f} | {errors[1]:.3f} | "
            f"{np.abs(np.subtract(ratios, 1)).max():.1%} |"
        )
    noise = np.sqrt(np.mean(kriged.variance) / REALISATIONS), np.sqrt(2 * np.mean(kriged.variance**2) / REALISATIONS)
    print(f"| Chance alone | | {noise[0]:.3f} | {noise[1]:.3f} | |")


def coverage_table() -> None:
    def raster(name: str) -> Raster:
        dataset = gdal.Open(str(checkout.SHARED / "data" / name))
        return Raster(dataset.ReadAsArray(), dataset.GetGeoTransform())

    print("\n| Data | Seismic | Truth inside the 80% interval | RMSE of the mean |\n|---|---|---|---|")
    for wells, field, truth, seismic in [
        ("porosity/wells_30.csv", "porosity", "porosity/true_porosity.tif", None),
        ("porosity/wells_30.csv", "porosity", "porosity/true_porosity.tif", "porosity/impedance.tif"),
        ("porosity/wells_720.csv", "porosity", "porosity/true_porosity.tif", "porosity/impedance.tif"),
        ("walker/samples.csv", "V", "walker/true_V.tif", None),
    ]:
        table, true = np.genfromtxt(checkout.SHARED / "data" / wells, delimiter=",", names=True), raster(truth)
        west, size, _, north, *_ = true.geotransform
        grid, samples = (
            Grid(west, north, size, size, *true.cells.shape[::-1]),
            Samples(np.c_[table["x"], table["y"]], table[field]),
        )
        stack = Simulation(samples, grid, seed=1, secondary=seismic and raster(seismic), progress=QUIET).draw(200)
        low, high = np.percentile(stack, [10, 90], axis=0).astype(np.float32)
        inside, rmse = (
            np.mean((low <= true.cells) & (true.cells <= high)),
            np.sqrt(np.mean((stack.mean(0) - true.cells) ** 2)),
        )
        print(f"| {wells}, {field} | {seismic or 'none'} | {inside:.0%} | {rmse:.3g} |")


if __name__ == "__main__":
    gdal.UseExceptions()
    paths_table()
    coverage_table()
