"""Time the readers on a synthetic million rows in many layouts, beside numpy.loadtxt on the same numbers.

loadtxt reads the same numbers from plain rows with single spaces, since it cannot read most of these files.
Times are CPU seconds, the best of a few runs taken in turn. A horizon's time includes finding its lattice.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import checkout
import numpy as np

checkout.expose()
from stratakrig.core import GridOptions, Progress, read_table
from stratakrig.core.formats.grids.reader import parse_grid

QUIET = Progress(note=lambda _: None, warn=lambda _: None)
FORMS = {"x": "%.2f", "y": "%.2f", "z": "%.3f", "v": "%.4f", "i": "%d", "j": "%d", "md": "%.4f"}
ZMAP = (
    "@picks, DATA, 80, 1\nX (EASTING), 1, 1, 1, 1, 20,, 1.0E+30,,, 4, 0\n"
    "Y (NORTHING), 2, 2, 1, 21, 40,, 1.0E+30,,, 4, 0\nZ VALUE, 3, 3, 1, 41, 60,, 1.0E+30,,, 4, 0\n@\n"
)
LAS = "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\nWELL. A :\n~C\nDEPT.M :\nA. :\nB. :\nC. :\n~A\n"
PETREL = "VERSION 2\nBEGIN HEADER\nX\nY\nZ\nMD\nSurface\nWell\nEND HEADER\n"
IESX = "PROFILE Top TYPE 1 4\nSNAPPING PARAMETERS 5 0 1\n"


class Layout(NamedTuple):
    """`columns` fill in the `row`, and then each of the `edits` replaces a text in it."""

    is_horizon: bool
    header: str
    row: str
    columns: str
    edits: tuple[tuple[str, str], ...] = ()


LAYOUTS = {
    "table, commas": Layout(False, "x,y,z,v\n", "%.2f,%.2f,%.3f,%.4f\n", "x y z v"),
    "table, names and CRLF": Layout(False, "well,x,y,z,v\r\n", "W-%d,%.2f,%.2f,%.3f,%.4f\r\n", "i x y z v"),
    "table, quoted names": Layout(False, '"well","x","y","z"\n', '"Poço %d, A",%.2f,%.2f,%.3f\n', "i x y z"),
    "table, all quoted": Layout(False, '"x","y","z"\n', '"%.2f","%.2f","%.3f"\n', "x y z"),
    "table, decimal commas": Layout(False, "x;y;z;v\n", "%.2f;%.2f;%.3f;%.4f\n", "x y z v", ((".", ","),)),
    "table, empty cells": Layout(False, "x,y,v,z\n", "%.2f,%.2f,%.4f,%.3f\n", "x y v z", (("-999.2500", ""),)),
    "table, NA cells": Layout(False, "x\ty\tv\tz\n", "%.2f\t%.2f\t%.4f\t%.3f\n", "x y v z", (("-999.2500", "NA"),)),
    "table, padded": Layout(False, "x y z v\n", "%14.2f%14.2f%12.3f%12.4f\n", "x y z v"),
    "table, fixed widths": Layout(
        False,
        "Well name  Easting    Northing    TVDSS\n---------- ---------- ----------- ---------\n",
        "NO 1/%-5d %-10.2f %-11.2f %-9.3f\n",
        "i x y z",
    ),
    "table, Petrel": Layout(False, PETREL, '%.2f %.2f %.3f %.4f "Top sand" "W %d"\n', "x y z md i"),
    "table, GSLIB": Layout(False, "title\n4\nx\ny\nz\nv\n", "%.2f %.2f %.3f %.4f\n", "x y z v"),
    "table, ZMAP+": Layout(False, ZMAP, "%20.2f%20.2f%20.3f\n", "x y z"),
    "log, LAS": Layout(False, LAS, "%12.4f%12.2f%12.3f%12.4f\n", "md x z v"),
    "log, wrapped LAS": Layout(False, LAS.replace(" NO", " YES"), "%.4f\n%12.2f%12.3f%12.4f\n", "md x z v"),
    "horizon, x y z": Layout(True, "", "%.2f %.2f %.3f\n", "x y z"),
    "horizon, line numbers": Layout(True, "", "%8d%8d%14.2f%14.2f%12.3f\n", "i j x y z"),
    "horizon, decimal commas": Layout(True, "x;y;z\n", "%.2f;%.2f;%.3f\n", "x y z", ((".", ","),)),
    "horizon, empty cells": Layout(True, "x,y,z,v\n", "%.2f,%.2f,%.3f,%.4f\n", "x y z v", (("-999.2500", ""),)),
    "horizon, named": Layout(True, "", '"Upper sand"\t%.2f\t%.2f\t%.3f\n', "x y z"),
    "horizon, bare name": Layout(True, "", "Upper sand %.2f %.2f %.3f\n", "x y z"),
    "horizon, Charisma": Layout(True, "", "INLINE : %6d XLINE : %6d %13.2f %13.2f %11.3f\n", "i j x y z"),
    "horizon, IESX": Layout(True, IESX, "%16.2f%16.2f  0 14 %9.3f %8d %8d %5d 1.0 I %5d XX\n", "x y z j j j i"),
}


def numbers(side: int) -> dict[str, np.ndarray]:
    """A survey turned by 30°, with an attribute that a tenth of its nodes lack."""
    random, (i, j) = np.random.default_rng(0), np.indices((side, side)).reshape(2, -1)
    x, y = 450_000 + 25 * (0.866 * i - 0.5 * j), 6_200_000 + 25 * (0.5 * i + 0.866 * j)
    v = np.where(random.random(side**2) < 0.1, -999.25, random.random(side**2))
    z = 1500 + 80 * np.sin(i / 90) * np.cos(j / 70)
    return {"i": i + 100, "j": j + 300, "x": x, "y": y, "z": z, "v": v, "md": 0.1524 * np.arange(side**2)}


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(layout: Layout, data: dict[str, np.ndarray], folder: Path, runs: int) -> tuple[float, float]:
    """Our time and loadtxt's. The result is checked against the numbers that were written."""
    names, count = layout.columns.split(), len(data["z"])
    values = tuple(np.column_stack([data[name] for name in names]).ravel().tolist())
    body, path, plain = layout.row * count % values, folder / "file", folder / "plain"
    for old, new in layout.edits:
        body = body.replace(old, new)
    path.write_bytes((layout.header + body).encode())
    plain.write_text((" ".join(FORMS[name] for name in names) + "\n") * count % values)
    del values, body
    found = []

    def read() -> None:
        if layout.is_horizon:
            found[:] = parse_grid(path.read_bytes(), GridOptions(), QUIET).values
        else:
            found[:] = [one for one in read_table(path, progress=QUIET).columns if isinstance(one, np.ndarray)]

    ours, theirs = np.min([(seconds(read), seconds(lambda: np.loadtxt(plain))) for _ in range(runs)], axis=0)
    if not any(one.size == count and np.allclose(np.sort(one, None), np.sort(data["z"]), 0, 1e-3) for one in found):
        raise SystemExit("The values were misread.")
    return ours, theirs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the layouts whose names hold one of these")
    parser.add_argument("--side", type=int, default=1000, help="the square root of the number of rows")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    data = numbers(arguments.side)
    # SciPy's import is no part of reading.
    parse_grid(b"0 0 1\n0 5 1\n5 0 1\n5 5 1\n", GridOptions(), QUIET)
    print(f"NumPy {np.__version__}, {arguments.side**2:,} rows\n")
    print("| Layout | Seconds | loadtxt | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, layout in LAYOUTS.items():
            if not arguments.words or any(word in name for word in arguments.words):
                ours, theirs = compare(layout, data, Path(folder), arguments.runs)
                print(f"| {name} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.1f} |", flush=True)


if __name__ == "__main__":
    main()
