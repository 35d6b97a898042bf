"""Time, peak memory and the longest wait for a cancel, on large synthetic jobs and on a tenth of each."""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import host
import numpy as np
from field_jobs import ten_horizons, volumes
from jobs import MODEL, SIDE, write_faults
from osgeo import gdal, osr


def signal(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.sin(x / 700) * np.cos(y / 900) + 0.4 * np.sin((x + y) / 230)


def points(folder: Path, count: float, log: bool = False) -> dict[str, Any]:
    random, count = np.random.default_rng(0), round(count)
    x, y = random.uniform(0, SIDE, (2, count)) * (not log)
    depth = 0.15 * np.arange(count)
    z = signal(*((50 * depth, depth) if log else (x, y))) + 0.3 * np.cos(x / 400) + random.normal(0, 0.2, count)
    table, path = folder / "wells.csv", folder / "wells.gpkg"
    np.savetxt(table, np.c_[x, y, z, depth], "%.9g", ",", header="x,y,z,depth", comments="")
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    source = gdal.OpenEx(str(table), gdal.OF_VECTOR, open_options=options)
    gdal.VectorTranslate(
        str(path), source, dstSRS="EPSG:32631", reproject=False, layerCreationOptions=["SPATIAL_INDEX=NO"]
    )
    return {"INPUT": str(path), "FIELD": "z"}


def raster(folder: Path, cells: float) -> str:
    side, path = round(cells**0.5), str(folder / "seismic.tif")
    dataset = gdal.GetDriverByName("GTiff").Create(path, side, side, 1, gdal.GDT_Float32, ["TILED=YES"])
    dataset.SetGeoTransform((0, SIDE / side, 0, SIDE, 0, -SIDE / side))
    dataset.SetProjection(osr.GetUserInputAsWKT("EPSG:32631"))
    centres, random = ((np.arange(side) + 0.5) * SIDE / side).astype(np.float32), np.random.default_rng(1)
    for top in range(0, side, 256):
        strip = signal(centres, SIDE - centres[top : top + 256, None])
        dataset.GetRasterBand(1).WriteArray(strip + 0.1 * random.random(strip.shape, np.float32), 0, top)
    return path


def grid(folder: Path, cells: float, variance: bool = True) -> dict[str, Any]:
    outputs = {name: str(folder / f"{name}.tif") for name in ("OUTPUT", "OUTPUT_VARIANCE")[: 1 + variance]}
    return {"EXTENT": f"0,{SIDE},0,{SIDE} [EPSG:32631]", "CELL_SIZE": SIDE / round(cells**0.5), **outputs}


def cells(folder: Path, share: float) -> tuple[str, dict[str, Any]]:
    """Kriging 25 million cells from 100,000 points, 24 neighbours"""
    return "kriging", points(folder, 1e5 * share) | grid(folder, 25e6 * share) | {"MODEL": MODEL, "MAX_NEIGHBOURS": 24}


def million(folder: Path, share: float) -> tuple[str, dict[str, Any]]:
    """Kriging a million cells from a million points, with the automatic fit and the report"""
    report = {"OUTPUT_REPORT": str(folder / "report.html")}
    return "kriging", points(folder, 1e6 * share) | grid(folder, 1e6 * share) | report


def system(folder: Path, share: float) -> tuple[str, dict[str, Any]]:
    """Kriging 10,000 cells from all of 5,000 points"""
    return "kriging", points(folder, 5e3 * share) | grid(folder, 1e4 * share) | {"MODEL": MODEL, "MAX_NEIGHBOURS": 0}


def faults(folder: Path, share: float) -> tuple[str, dict[str, Any]]:
    """Kriging a million cells from 1,000 wells among 200 faults, with the automatic fit and the report"""
    more = {
        "FAULTS": write_faults(round(200 * share), folder / "faults.geojson"),
        "OUTPUT_REPORT": str(folder / "r.html"),
    }
    return "kriging", points(folder, 1e3 * share) | grid(folder, 1e6 * share) | more


def realisations(folder: Path, share: float) -> tuple[str, dict[str, Any]]:
    """100 realisations of 4 million cells, 200 wells, 32 neighbours"""
    return "sgs", points(folder, 200) | grid(folder, 4e6 * share, False) | {"MODEL": MODEL, "REALISATIONS": 100}


def in_place(folder: Path, share: float) -> tuple[str, dict[str, Any]]:
    """Volumes from 100 realisations of a million cells, 10,000 draws, with the report"""
    name, parameters = volumes(folder, 4 * share)
    return name, parameters | {"OUTPUT_REPORT": str(folder / "report.html")}


def secondary(folder: Path, share: float) -> tuple[str, dict[str, Any]]:
    """External drift on 4 million cells from a raster of 400 million (1.6 GB), with the automatic fit"""
    return "externaldrift", points(folder, 200) | grid(folder, 4e6 * share) | {"SECONDARY": raster(folder, 4e8 * share)}


def variogram(folder: Path, share: float) -> tuple[str, dict[str, Any]]:
    """Variogram of 100,000 points, 20 lags to 3 km"""
    table = {"MODEL": MODEL, "LAG": 150, "LAGS": 20, "OUTPUT": "memory:"}
    return "variogram", points(folder, 1e5 * share) | table


def log(folder: Path, share: float) -> tuple[str, dict[str, Any]]:
    """LV down a log of 100,000 samples, 30 lags"""
    table = {
        "MODEL": "1 exp(20)",
        "DEPTH_FIELD": "depth",
        "ESTIMATOR": 5,
        "LAG": 250 * share,
        "LAGS": 30,
        "OUTPUT": "memory:",
    }
    return "variogram", points(folder, 1e5 * share, log=True) | table


def anisotropy(folder: Path, share: float) -> tuple[str, dict[str, Any]]:
    """Anisotropy of a raster of 4 million cells, with the automatic fit and the report"""
    return "anisotropy", {"RASTER": raster(folder, 4e6 * share), "OUTPUT_REPORT": str(folder / "report.html")}


LARGE = cells, million, system, faults, ten_horizons, realisations, in_place, secondary, variogram, log, anisotropy
JOBS = {job.__name__: job for job in LARGE}


def watched(name: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """Also the longest time in which the run did not ask whether it was cancelled."""
    from qgis.core import QgsProcessingFeedback

    class Watch(QgsProcessingFeedback):
        last, longest = 0.0, 0.0

        def isCanceled(self) -> bool:
            now = time.perf_counter()
            self.last, self.longest = now, max(self.longest, now - (self.last or now))
            return False

    host.algorithm(name)
    watch = Watch()
    watch.isCanceled()
    return host.run(name, parameters, watch) | {"extra": [watch.longest]}


def main() -> None:
    gdal.UseExceptions()
    gdal.SetCacheMax(64 << 20)
    print("| Job | Full size | A tenth | Longest wait for a cancel |\n|---|---|---|---|")
    for job in map(JOBS.__getitem__, sys.argv[1:] or JOBS):
        runs = []
        for share in (1, 0.1):
            with tempfile.TemporaryDirectory() as folder:
                runs.append(host.in_own_process(watched, *job(Path(folder), share)))
        sizes = " | ".join(f"{seconds:.3g} s, {memory:,.0f} MB" for seconds, memory, _ in runs)
        print(f"| {job.__doc__} | {sizes} | {max(run[2] for run in runs):.1f} s |", flush=True)


if __name__ == "__main__":
    main()
