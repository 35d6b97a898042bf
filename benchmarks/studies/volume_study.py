"""The figures of docs/accuracy.md.

Usage: volume_study.py [fields] [faulted] [drogon] [--fields N] [--first SEED]
"""

from __future__ import annotations

import argparse
import tempfile
from typing import Any

import checkout
import host
import numpy as np
from accuracy import DATA, Bench
from field_jobs import write_raster
from scipy.interpolate import griddata

checkout.expose()
from volume_fields import FAULTED_GRID, GRID, VOLUME_FACTOR, WELLS, faulted_field, oil_field

from stratakrig.core import Faults, Gaps, Grid, Progress, Simulation
from stratakrig.core.depth.conversion import DepthConversion
from stratakrig.core.depth.horizons import Horizon
from stratakrig.core.volumes.volumetrics import volumes_in_place

QUIET, REALISATIONS = Progress().quiet(), 100
DROGON_CRS, DROGON_CONTACT = "EPSG:32637", "1677"


def whole_chain(seed: int) -> list[list[float]]:
    """Truth, low, middle and high: of the volume in place, and of the rock above a known contact."""
    field = oil_field(seed)
    conversion = DepthConversion(field.picks, [Horizon(*one) for one in field.times.items()], progress=QUIET)
    _, top, base = conversion.draw(GRID, REALISATIONS, seed, threads=1, progress=QUIET)
    porosity = Simulation(field.porosity, GRID, seed=seed + 10**6, progress=QUIET).draw(
        REALISATIONS, threads=1, progress=QUIET
    )
    wells = [
        (well, xy) for well, name, xy in zip(field.picks.well, field.picks.surface, field.picks.xy) if name == "Top"
    ]
    job: dict[str, Any] = {"base": base, "wells": wells, "seed": seed, "threads": 1, "progress": QUIET}
    properties = {"porosity": porosity, "water_saturation": field.saturation_text, "volume_factor": VOLUME_FACTOR}
    oil = volumes_in_place(top, GRID, contact=field.contact_text, **properties, **job)
    rock = volumes_in_place(top, GRID, contact=field.contact, **job)
    return [[field.in_place, *oil.cases("in_place")], [field.rock, *rock.cases("rock")]]


def fields(first: int, count: int) -> None:
    seeds = np.arange(first, first + count)
    found, wells = np.array([whole_chain(int(seed)) for seed in seeds]), np.take(WELLS, seeds % len(WELLS))
    print("| Volume | Wells | Fields | Below the low | Within | Above the high | High over low |\n" + "|---" * 7 + "|")
    for place, name in enumerate(("Oil in place", "Rock, contact known")):
        for label, chosen in (("all", wells > 0), *((one, wells == one) for one in WELLS)):
            truth, low, _, high = found[chosen, place].T
            shares = np.mean([truth < low, (low <= truth) & (truth <= high), truth > high], axis=1)
            figures = " | ".join(f"{one:.0%}" for one in shares)
            print(f"| {name} | {label} | {chosen.sum()} | {figures} | {np.median(high / np.maximum(low, 1)):.2f} |")


def faulted(first: int, count: int) -> None:
    kinds = {
        "The workflow's defaults": {},
        "The same, with no faults given": {"faults": None},
        "Gaps filled with the full thickness": {"gaps": Gaps.FILLED},
        "Only the rock joined to the crest": {"whole_field": False},
    }
    shares = np.empty((len(kinds), count, 3))
    for place, seed in enumerate(range(first, first + count)):
        field = faulted_field(seed)
        job = {"base": field.base, "contact": field.contact, "wells": field.wells, "gaps": Gaps.PARTLY_FILLED}
        job |= {"faults": Faults(field.traces, FAULTED_GRID, progress=QUIET), "seed": seed, "draws": 1000}
        for own, options in zip(shares, kinds.values()):
            own[place] = volumes_in_place(field.top, FAULTED_GRID, progress=QUIET, **job | options).cases("rock")
            own[place] /= field.rock
    print(
        "| Faulted domes | Below the low | Within | Above the high | Error of the middle: mean | RMS |\n"
        + "|---" * 6
        + "|"
    )
    for name, (low, middle, high) in zip(kinds, shares.swapaxes(1, 2)):
        inside = " | ".join(f"{one.mean():.0%}" for one in (low > 1, (low <= 1) & (high >= 1), high < 1))
        print(f"| {name} | {inside} | {np.mean(middle - 1):+.1%} | {np.sqrt(np.mean((middle - 1) ** 2)):.1%} |")


def drogon(folder: str) -> None:
    def show(name: str, result: dict[str, Any]) -> None:
        cases = " | ".join(f"{result[f'GRV_{case}'] / 1e6:.0f}" for case in ("LOW", "MIDDLE", "HIGH"))
        print(f"| {name} | {result['CREST']:.1f} | {result['SPILL']:.1f} | {cases} |", flush=True)

    bench, data, names = Bench(folder), DATA / "drogon", ("TopVolantis", "BaseVolantis")
    print("| Drogon, rock above 1,677 m (million m³) | Crest | Spill | Low | Middle | High |\n" + "|---" * 6 + "|")
    truth = [np.loadtxt(data / f"true_depth_{name}.poi") for name in names]
    grid = Grid.around(truth[0][:, :2], 25, padding=0)
    top, base = (
        write_raster(
            f"{folder}/{name}.tif",
            [griddata(one[:, :2], one[:, 2], grid.centres()).reshape(grid.shape)],
            grid.geotransform,
            32637,
        )
        for name, one in zip(names, truth)
    )
    for name, count in (("True surfaces, joined to the crest", 0), ("True surfaces, all the rock", 1)):
        show(name, bench.run("volumetrics", TOP=top, BASE=base, CONTACT=DROGON_CONTACT, COUNT=count))
    times = [bench.made("importgrid", INPUT=data / f"time_{name}.poi", CRS=DROGON_CRS) for name in names]
    job = {"INPUT": bench.made("importpoints", INPUT=data / "tops.csv", CRS=DROGON_CRS), "SEED": 1}
    job |= {"TIME_SURFACES": ";".join(names), "CONTACT": DROGON_CONTACT}
    faults = bench.made("importlines", INPUT=data / "fault_polygons_TopVolantis.pol", CRS=DROGON_CRS)
    for name, options in {
        "Wells, horizons and faults, with defaults": {"FAULTS": faults},
        "The same, only the rock joined to the crest": {"FAULTS": faults, "COUNT": 0},
        "Wells and horizons, with defaults": {},
        "The same, all the rock": {"COUNT": 1},
        "The same, gaps filled with the full thickness": {"GAPS": 1},
        "The same, gaps left empty": {"GAPS": 0},
        "The same, after `fillgaps`": {"TIMES": [bench.made("fillgaps", INPUT=one) for one in times]},
    }.items():
        show(name, bench.run("fieldvolumes", **job | {"TIMES": times} | options))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=["fields", "faulted", "drogon"])
    parser.add_argument("--fields", type=int, help="by default 160, and 200 faulted ones")
    parser.add_argument("--first", type=int, default=50_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if "fields" in arguments.parts:
            fields(arguments.first, arguments.fields or 160)
        if "faulted" in arguments.parts:
            faulted(arguments.first, arguments.fields or 200)
        if "drogon" in arguments.parts:
            drogon(folder)
    host.leave()


if __name__ == "__main__":
    main()
