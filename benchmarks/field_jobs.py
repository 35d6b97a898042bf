"""Timed jobs on a synthetic field: depth conversion and volumes, with gstlearn as the peer of the first.

Each job writes its inputs in a folder, and returns the algorithm's name and parameters. `share` scales its size.
No other free program counts the volumes of a trap over realisations, so that job has no peer.
"""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import numpy as np
from jobs import CELLS, SIDE

Job = tuple[str, dict[str, Any]]
EPSG = 32631
# The model that both programs are given: the exponential's range, and each interval's deviation of velocity in m/s.
RANGE, DEVIATIONS = 4000.0, (40.0, 70.0, 55.0)
# Depths in metres, and standard deviations as a share: past 120 picks, our variance is within 3% of the exact one.
DEPTH_TOLERANCE, DEVIATION_TOLERANCE = 0.01, 0.03


def write_raster(path: Path | str, maps: Any, geotransform: tuple[float, ...], epsg: int = EPSG) -> str:
    from osgeo import gdal, osr

    rows, columns = maps[0].shape
    driver = gdal.GetDriverByName("GTiff")
    dataset = driver.Create(str(path), columns, rows, len(maps), gdal.GDT_Float32, ["INTERLEAVE=BAND", "TILED=YES"])
    dataset.SetGeoTransform(geotransform)
    dataset.SetProjection(osr.GetUserInputAsWKT(f"EPSG:{epsg}"))
    for number, cells in enumerate(maps, 1):
        dataset.GetRasterBand(number).WriteArray(cells)
    return str(path)


def _write_points(path: Path, header: str, rows: list[tuple[Any, ...]]) -> str:
    from osgeo import gdal

    path.with_suffix(".csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    table = gdal.OpenEx(str(path.with_suffix(".csv")), gdal.OF_VECTOR, open_options=options)
    gdal.VectorTranslate(str(path), table, dstSRS=f"EPSG:{EPSG}", reproject=False)
    return str(path)


def _waves(side: int, random: np.random.Generator, shortest: float = 1500) -> np.ndarray:
    """A map of variance 1, whose waves are lower the shorter they are."""
    centres, lengths = (np.arange(side) + 0.5) * SIDE / side, np.geomspace(shortest, 2 * SIDE, 60)
    east, north = 2j * np.pi * random.normal(size=(2, 60, 1)) / lengths[:, None]
    sizes = np.sqrt(2 * lengths / lengths.sum()) * np.exp(2j * np.pi * random.random(60))
    return ((np.exp(north * centres).T * sizes) @ np.exp(east * centres)).real


def _dome(side: int) -> np.ndarray:
    across = ((np.arange(side) + 0.5) / side - 0.5) / 0.3
    return np.exp(-(across[:, None] ** 2) - across**2)


def _stack(folder: Path, horizons: int, wells: int, side: int) -> dict[str, Any]:
    """Deviated wells, whose picks are at cells' centres, since gstlearn takes a pick's time from its cell."""
    random, cell, rows, paths = np.random.default_rng(0), SIDE / side, [], []
    heads, moves = random.uniform(0.1, 0.9, (wells, 2)) * side, random.normal(0, 0.015 * side / horizons, (wells, 2))
    two_way, depth = np.zeros((side, side), dtype=np.float32), 0.0
    for place in range(horizons):
        through = 2400 / horizons * (1 - 0.05 * _dome(side) + 0.01 * _waves(side, random))
        two_way = two_way + through.astype(np.float32)
        depth = depth + through / 2000 * (2000 + 1500 * place / horizons + 50 * _waves(side, random, 500))
        paths.append(write_raster(folder / f"H{place + 1}.tif", [two_way], (0, cell, 0, SIDE, 0, -cell)))
        cells = np.clip(heads + place * moves, 0, side - 1).astype(int)
        for well in np.sort(np.unique(cells, axis=0, return_index=True)[1]):
            row, column = cells[well]
            x, y = (column + 0.5) * cell, SIDE - (row + 0.5) * cell
            rows.append((f"W{well}", f"H{place + 1}", x, y, round(depth[row, column], 2)))
    outputs = {name: str(folder / f"{name}.tif") for name in ("OUTPUT", "OUTPUT_VARIANCE")}
    return {"INPUT": _write_points(folder / "picks.gpkg", "well,surface,x,y,depth", rows), "TIMES": paths, **outputs}


def depth_conversion(folder: Path, share: float = 1) -> Job:
    """Depth conversion of three horizons, 100 deviated wells, with the fit"""
    return "depthconversion", _stack(folder, len(DEVIATIONS), 100, round(CELLS * share**0.5))


def ten_horizons(folder: Path, share: float = 1) -> Job:
    """Depth conversion of ten horizons on a million cells, 200 deviated wells, with the fit and the report"""
    stack = _stack(folder, 10, round(200 * share), round(1000 * share**0.5))
    return "depthconversion", stack | {"OUTPUT_REPORT": str(folder / "report.html")}


def volumes(folder: Path, share: float = 1) -> Job:
    """Volumes from 100 realisations, 10,000 draws"""
    random, side = np.random.default_rng(0), round(CELLS * share**0.5)
    place, dome = (0, SIDE / side, 0, SIDE, 0, -SIDE / side), 2150 - 150 * _dome(side)
    # The rougher a surface, the more basins it has.
    tops = [(dome + 5 * _waves(side, random, 100)).astype(np.float32) for _ in range(100)]
    return "volumetrics", {
        "TOP": write_raster(folder / "tops.tif", tops, place),
        "THICKNESSES": [write_raster(folder / "thickness.tif", [30 + 3 * _waves(side, random)], place)],
        "CONTACT": "uniform(2060; 2100)",
        "POROSITY": "normal(0.2; 0.02)",
        "WATER_SATURATION": "uniform(0.2; 0.4)",
        "VOLUME_FACTOR": "1.3",
        "SEED": 1,
        "OUTPUT": str(folder / "OUTPUT.tif"),
        "OUTPUT_RANGE": str(folder / "range.csv"),
    }


def with_given_model(parameters: dict[str, Any]) -> tuple[float, np.ndarray]:
    """Our seconds and answers for `depth_conversion`, with gstlearn's model. It changes the plugin in this process.

    No parameter gives the residuals' model, so the fit runs and is timed as usual, and its result is then replaced.
    """
    import host
    from osgeo import gdal

    host.algorithm("depthconversion")
    from stratakrig.core import Structure
    from stratakrig.core.depth import conversion, fit, model
    from stratakrig.core.models.scaled import ScaledCovariance

    def given(*arguments: Any) -> fit.StackFit:
        found = fit.fit_stack(*arguments)
        own = [
            (one.kind, one.structure) == ("velocity", model.LOCAL) and DEVIATIONS[one.place]
            for one in found.stack.fields
        ]
        residuals = ScaledCovariance((Structure("exp", 1, RANGE),) * 5, found.residuals.of, np.array(own, dtype=float))
        return fit.StackFit(found.stack, residuals, [residuals])

    conversion.fit_stack, model.DATUM_ERROR = given, 0.0
    unknown = "; ".join(["constant, V0 = 3000 ± 1e6"] * len(DEVIATIONS))
    parameters = parameters | {"VELOCITIES": unknown, "TIME_ERRORS": "0", "DATUM": 0, "GROSS_ERRORS": 1}
    seconds = host.run("depthconversion", parameters)["seconds"]
    depth, variance = (gdal.Open(parameters[name]).ReadAsArray() for name in ("OUTPUT", "OUTPUT_VARIANCE"))
    return seconds, np.array([depth, np.sqrt(variance)], dtype=float).ravel()


def write_for_gstlearn(folder: Path) -> None:
    """After `depth_conversion`, so that the peer's Python needs no GDAL."""
    from osgeo import gdal

    np.save(folder / "times.npy", [gdal.Open(str(path)).ReadAsArray() for path in sorted(folder.glob("H?.tif"))])


def gstlearn(folder: Path) -> tuple[float, np.ndarray]:
    """Its seconds and answers: the depths and then their standard deviations, as [surface, row, column]."""
    import gstlearn as gl

    times = np.load(folder / "times.npy").astype(float)[:, ::-1] / 2000
    picks = np.loadtxt(folder / "picks.csv", str, delimiter=",", skiprows=1)
    count, side, start = len(times), times.shape[1], time.perf_counter()
    grid, table = gl.DbGrid.create([side] * 2, [SIDE / side] * 2, [SIDE / side / 2] * 2), gl.Db()
    for place, one_way in enumerate(times):
        grid[f"time{place}"] = one_way.ravel()
    grid.setLocators([f"time{place}" for place in range(count)], gl.ELoc.TIME)
    table["x"], table["y"], table["z"] = picks[:, 2:].astype(float).T.copy()
    table["layer"] = np.array([float(name[1:]) for name in picks[:, 1]])
    for names, locator in ((["x", "y"], gl.ELoc.X), (["z"], gl.ELoc.Z), (["layer"], gl.ELoc.LAYER)):
        table.setLocators(names, locator)
    model = gl.Model.createFromParam(gl.ECov.EXPONENTIAL, RANGE / 3, sills=np.diag(DEVIATIONS) ** 2, flagRange=False)
    before = set(grid.getAllNames())
    gl.multilayers_kriging(table, grid, model, flag_Z=True, flag_vel=True, flag_cumul=True, flag_std=True)
    answers = np.array([grid[name] for name in grid.getAllNames() if name not in before])
    return time.perf_counter() - start, answers.reshape(-1, side, side)[:, ::-1].ravel()


def disagreement(ours: np.ndarray, theirs: np.ndarray) -> str:
    """Empty if the answers of `with_given_model` and `gstlearn` agree."""
    (depth, deviation), (_, exact) = np.abs(ours - theirs).reshape(2, -1), theirs.reshape(2, -1)
    share = np.quantile(deviation / np.maximum(exact, 1), 0.999)
    if depth.max() <= DEPTH_TOLERANCE and share <= DEVIATION_TOLERANCE:
        return ""
    return f"depths by up to {depth.max():.2g} m, and standard deviations by {share:.1%}"
