"""Kriging with and without faults on Drogon's true top, from random wells, with defaults.

Usage: fault_study.py [--draws N] [--first-seed N] [WELLS ...]
"""

from __future__ import annotations

import argparse

import checkout
import numpy as np

checkout.expose()
from stratakrig.core import Faults, Kriging, Progress, Samples
from stratakrig.core.formats.lines.reader import read_lines

QUIET = Progress().quiet()
NEAR, BESIDE, CELLS = 1000, 200, 4000
HEAD = (
    "| Wells | RMSE within 1 km, without faults (m) | With faults | Change | 90% interval holds: whole map | "
    "Within 1 km | Within 200 m |\n|---|---|---|---|---|---|---|"
)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("wells", nargs="*", type=int, default=[10, 30, 100, 300])
    parser.add_argument("--draws", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()

    folder = checkout.SHARED / "data" / "drogon"
    x, y, depth = np.loadtxt(folder / "true_depth_TopVolantis.poi").T
    xy = np.c_[x, y]
    polygons = [line.vertices[:, :2] for line in read_lines(folder / "fault_polygons_TopVolantis.pol", progress=QUIET)]
    faults = Faults(polygons, xy, progress=QUIET)
    cells = np.random.default_rng(0).choice(len(xy), CELLS, replace=False)
    distance = np.hypot(*(xy[cells, None] - np.vstack(polygons)).T).min(axis=0)
    near = distance < NEAR

    print(HEAD)
    for count in options.wells:
        rows = []
        for seed in range(options.first_seed, options.first_seed + options.draws):
            wells = np.random.default_rng([seed, count]).choice(len(xy), count, replace=False)
            samples, errors = Samples(xy[wells], depth[wells]), []
            for network in (None, faults):
                found = Kriging(samples, faults=network, progress=QUIET).at(xy[cells], progress=QUIET)
                error = found.estimate - depth[cells]
                errors.append(np.sqrt(np.mean(error[near] ** 2)))
            held = np.abs(error) <= 1.645 * np.sqrt(found.variance)
            rows.append([*errors, held.mean(), held[near].mean(), held[distance < BESIDE].mean()])
        plain, faulted, *shares = np.mean(rows, axis=0)
        texts = [
            f"{count}",
            f"{plain:.1f}",
            f"{faulted:.1f}",
            f"{faulted / plain - 1:+.0%}",
            *map("{:.0%}".format, shares),
        ]
        print(f"| {' | '.join(texts)} |", flush=True)


if __name__ == "__main__":
    main()
