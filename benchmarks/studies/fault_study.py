"""Kriging with and without faults on Drogon's true top, from random wells, with defaults.

Usage: fault_study.py [--draws N] [--first-seed N] [WELLS ...]
"""

from __future__ import annotations

import argparse

import checkout
import numpy as np
from scipy.spatial import cKDTree

checkout.expose()
from stratakrig.core import Faults, Kriging, Progress, Samples, read_lines

QUIET = Progress().quiet()
# The polygons stray from the true faults by up to about CLEAR.
NEAR, CLEAR, BESIDE, CELLS = 1000, 75, 250, 2000
HEAD = (
    "| Wells | Drawn from | RMSE without faults (m) | With faults | Change | Change, clear of the polygons | "
    "90% interval holds | Within 250 m |\n|---|---|---|---|---|---|---|---|"
)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("wells", nargs="*", type=int, default=[10, 100, 300])
    parser.add_argument("--draws", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=50_000)
    options = parser.parse_args()

    folder = checkout.SHARED / "data" / "drogon"
    x, y, depth = np.loadtxt(folder / "true_depth_TopVolantis.poi").T
    xy = np.c_[x, y]
    polygons = [line.vertices[:, :2] for line in read_lines(folder / "fault_polygons_TopVolantis.pol", progress=QUIET)]
    faults = Faults(polygons, xy, progress=QUIET)
    walls = np.vstack([ring[:-1] + share * np.diff(ring, axis=0) for ring in polygons for share in np.arange(4) / 4])
    distance = cKDTree(walls).query(xy)[0] * ~faults.in_gap(xy)
    near = np.flatnonzero(distance < NEAR)
    cells = np.random.default_rng(0).choice(near, CELLS, replace=False)

    print(HEAD)
    for place, pool in (("the faulted zone", near), ("the whole map", np.arange(len(xy)))):
        for count in options.wells:
            rows = []
            for seed in range(options.first_seed, options.first_seed + options.draws):
                wells = np.random.default_rng([seed, count]).choice(pool, count, replace=False)
                samples, row = Samples(xy[wells], depth[wells]), []
                for network in (None, faults):
                    found = Kriging(samples, faults=network, progress=QUIET).at(xy[cells], progress=QUIET)
                    error = found.estimate - depth[cells]
                    row += [np.sqrt(np.mean(one**2)) for one in (error, error[distance[cells] > CLEAR])]
                held = np.abs(error) <= 1.645 * np.sqrt(found.variance)
                rows.append([*row, held.mean(), held[distance[cells] < BESIDE].mean()])
            plain, plain_clear, faulted, faulted_clear, *shares = np.mean(rows, axis=0)
            changes = (f"{change - 1:+.0%}" for change in (faulted / plain, faulted_clear / plain_clear))
            texts = [f"{count}", place, f"{plain:.1f}", f"{faulted:.1f}", *changes, *map("{:.0%}".format, shares)]
            print(f"| {' | '.join(texts)} |", flush=True)


if __name__ == "__main__":
    main()
