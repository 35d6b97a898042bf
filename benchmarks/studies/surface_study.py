"""Surfaces from tops beside one kriging a surface: in the North Sea, on Teapot Dome and on synthetic stacks."""

from __future__ import annotations

import argparse
import sys
import tempfile
import time
import zlib
from typing import Any

import checkout
import host
import numpy as np
from accuracy import DATA, Bench, read
from osgeo import gdal, ogr

checkout.expose()
sys.path.append(str(checkout.ROOT / "tests"))
from stratakrig.core import Grid, Kriging, Picks, Progress, Raster, Samples, SurfaceMapping
from support.stacks import synthetic_tops

QUIET, WITHIN_80 = Progress().quiet(), 1.2816
GROUPS = [f"{name} GP" for name in ("NORDLAND", "HORDALAND", "ROGALAND", "SHETLAND", "CROMER KNOLL", "VIKING")]
TEAPOT_TOPS = ["SHNNu", "NBRRws", "CRLL", "F1WC", "F2WC", "DKOT"]
# The picks that the defaults map, and those of wells that are known to be upright.
USABLE, UPRIGHT = "too_deep_by IS NULL", "td_md - datum - td_depth < 25"
# The data, the surfaces, the wells in use, the miss of a pick that counts, and by title the wells that are scored.
REAL = (
    ("northsea", GROUPS, USABLE, 50, {"North Sea, all wells": "1", "The same, scored at the upright wells": UPRIGHT}),
    ("northsea", GROUPS, UPRIGHT, 50, {"North Sea, upright wells only": "1"}),
    ("northsea", GROUPS, f"{UPRIGHT} AND td_y > 6550000", 50, {"Of those, the northern ones only": "1"}),
    ("teapot", TEAPOT_TOPS, "1", 20, {"Teapot Dome": "1"}),
)
# Whether the layers lap onto a relief, the wells, and the stacks.
SYNTHETIC = [(onlap, wells, stacks) for onlap in (False, True) for wells, stacks in ((3, 20), (6, 20), (30, 10))]


def located(bench: Bench, name: str) -> str:
    heads, crs = ("heads.csv", None) if name == "northsea" else ("TeapotDomeWellHeaders.csv", "EPSG:32056")
    tops, heads = (bench.made("importpoints", INPUT=DATA / name / one, CRS=crs) for one in ("tops.csv", heads))
    return bench.made("locatetops", INPUT=tops, HEADS=heads)


def picks_in(path: str) -> Picks:
    dataset = ogr.Open(path)
    rows = list(dataset.GetLayer())
    xy = np.array([row.GetGeometryRef().GetPoint_2D() for row in rows])
    well, surface, depth = (np.array([row[name] for row in rows]) for name in ("well", "surface", "depth"))
    return Picks(well, surface, xy, depth)


def sampled(path: str, band: int, xy: np.ndarray) -> np.ndarray:
    cells = read(path)
    return Raster(cells.reshape(-1, *cells.shape[-2:])[band], gdal.Open(path).GetGeoTransform()).sample(xy)


def real_rows(bench: Bench, tops: str, surfaces: list[str], wanted: str, far: float, scored: dict[str, str]) -> None:
    """The model was designed on the wells whose names have an even checksum. Half of the others are left out here."""

    def where(name: str, condition: str) -> str:
        path = f"{tops}.{len(wanted)}.{name}.gpkg"
        gdal.VectorTranslate(path, tops, where=f"depth IS NOT NULL AND {wanted} AND {condition}")
        return path

    every = picks_in(where("every", "1"))
    is_left_out = np.array([zlib.crc32(one.encode()) % 4 == 1 for one in every.well])
    # A sidetrack would give its well away.
    gone = np.unique(np.array(every.well)[np.isin(every.xy @ [1, 1j], every.xy[is_left_out] @ [1, 1j])])
    kept = "well NOT IN ({})".format(", ".join(f"'{one}'" for one in gone))
    outputs = "OUTPUT", "OUTPUT_VARIANCE"
    ours = bench.run("mapsurfaces", *outputs, INPUT=where("kept", kept), SURFACES=";".join(surfaces))
    found: dict[str, list[Any]] = {"ours": [], "theirs": []}
    kriged = []
    for place, name in enumerate(surfaces):
        own = where(f"surface{place}", f"{kept} AND surface = '{name}'")
        theirs = bench.run("kriging", *outputs, INPUT=own, FIELD="depth", TEMPLATE=ours["OUTPUT"])
        kriged.append(read(theirs["OUTPUT"]))
        rows = np.flatnonzero((np.array(every.surface) == name) & (is_left_out | ~np.isin(every.well, gone)))
        for key, result, band in (("ours", ours, place), ("theirs", theirs, 0)):
            depth, variance = (sampled(result[one], band, every.xy[rows]) for one in outputs)
            found[key].append(np.c_[depth - every.depth[rows], np.sqrt(variance), rows])
    for title, condition in scored.items():
        is_scored, cells = np.isin(every.well, picks_in(where(f"scored{len(condition)}", condition)).well), []
        for key, maps in (("ours", read(ours["OUTPUT"])), ("theirs", np.array(kriged))):
            table = np.vstack(found[key])
            error, deviation, row = table[is_scored[table[:, 2].astype(int)] & np.isfinite(table[:, 0])].T
            miss, out = np.abs(error), is_left_out[row.astype(int)]
            cells.append(
                [
                    f"{np.mean(miss[~out] > far):.1%}",
                    f"{(np.diff(maps, axis=0) < 0).any(axis=0).mean():.0%}",
                    f"{np.sqrt(np.mean(miss[out] ** 2)):.0f}",
                    f"{miss[out].mean():.0f}",
                    f"{np.mean(miss[out] <= WITHIN_80 * deviation[out]):.0%}",
                ]
            )
        figures = " | ".join(f"{one} ({other})" for one, other in zip(*cells))
        print(f"| {title} | {(~out).sum():,} + {out.sum():,} | {figures} |", flush=True)


def real(bench: Bench, name: str) -> None:
    print(
        "| Wells | Picks used + left out | Picks missed | Cells that cross | RMSE | Mean absolute error |"
        " In the 80% range |"
    )
    print("|---" * 7 + "|")
    tops = located(bench, name)
    for data, *case in REAL:
        if data == name:
            real_rows(bench, tops, *case)


def kriged_alone(picks: Picks, name: str, grid: Grid) -> Any:
    """With too few picks for a fit, a linear variogram stands in."""
    own = np.array(picks.surface) == name
    kriging = Kriging(Samples(picks.xy[own], picks.depth[own]), None if own.sum() > 3 else "1 lin", progress=QUIET)
    return kriging.on_grid(grid, threads=1, progress=QUIET)


def synthetic() -> None:
    print("| Layers | Wells | Stacks | RMSE of depth (m) | Of thickness | In the 80% range |\n" + "|---" * 6 + "|")
    for onlap, wells, stacks in SYNTHETIC:
        rows = []
        for seed in range(stacks):
            picks, grid, truth = synthetic_tops(seed, wells, onlap=onlap)
            mapping = SurfaceMapping(picks, surfaces=sorted(set(picks.surface)), progress=QUIET)
            ours = mapping.on_grid(grid, threads=1, progress=QUIET)
            errors = ours.depth - truth, [kriged_alone(picks, name, grid).estimate for name in mapping.surfaces] - truth
            (low, high), both = ours.range(), (*errors, *(np.diff(one, axis=0) for one in errors))
            rows.append([*(np.sqrt(np.mean(one**2)) for one in both), np.mean((low <= truth) & (truth <= high))])
        figures = "{:.1f} ({:.1f}) | {:.1f} ({:.1f}) | {:.0%}".format(*np.mean(rows, axis=0))
        print(f"| {'Onlapping' if onlap else 'Draped'} | {wells} | {stacks} | {figures} |", flush=True)


def speed() -> None:
    for stopping in (0.0, 0.15):
        picks, grid = (
            synthetic_tops(0, 1000, surfaces=6, stopping=stopping, cells=100)[0],
            Grid(0, 10_000, 20, 20, 500, 500),
        )
        start = time.process_time()
        mapping = SurfaceMapping(picks, progress=QUIET)
        mapping.on_grid(grid, threads=1, progress=QUIET)
        middle = time.process_time()
        for name in mapping.surfaces:
            kriged_alone(picks, name, grid)
        seconds = f"{middle - start:.1f} ({time.process_time() - middle:.1f})"
        print(f"{len(picks.depth):,} picks on 250,000 cells, in seconds of CPU time: {seconds}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=("northsea", "teapot", "synthetic", "speed"))
    print("In brackets: one kriging a surface.")
    with tempfile.TemporaryDirectory() as folder:
        bench, parts = Bench(folder), {"synthetic": synthetic, "speed": speed}
        for name in parser.parse_args().parts:
            parts[name]() if name in parts else real(bench, name)
    host.leave()


if __name__ == "__main__":
    main()
