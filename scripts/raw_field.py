"""The faulted sample field, which is synthetic, as the raw files that a geologist would be sent. And its truth.

A dome 6 by 4.5 km with three normal faults, under a fast chalk. Two time horizons, twelve wells of which nine are
deviated, and six logs. Inside this file, x and y are metres from the middle of the survey.
"""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from scipy.ndimage import label

SEED = 21
CRS = "EPSG:31984"
MIDDLE, CELL, COLUMNS, ROWS = np.array([564_000.0, 8_655_000.0]), 50.0, 121, 91
SURFACES = ("Chalk", "TopSand", "BaseSand")
CONTACT, VOLUME_FACTOR, DATUM = 2090.0, 1.25, 30.0
# Each fault's middle, its strike, its half length, its largest throw, and how far it bows. Its right side is down.
FAULTS = {
    "F1": ((-750, 150), 162, 1500, 42, 130),
    "F2": ((650, -100), 335, 1400, 34, -150),
    "F3": ((2000, -450), 25, 850, 26, 90),
}
HEAVE_A_THROW = 2.2
# Each well's head, and the place that it is steered to at the reservoir.
WELLS = {
    "EX-1": ((-250, 150), (-250, 150)),
    "EX-2": ((2050, 750), (2050, 750)),
    "EX-3": ((-2100, -1150), (-2100, -1150)),
    **{f"A-{n}": ((-900, -250), to) for n, to in enumerate([(-1500, 150), (-1150, -750), (-50, -650), (-500, 850)], 1)},
    **{
        f"B-{n}": ((700, 350), to)
        for n, to in enumerate([(1150, 100), (350, -150), (1000, 950), (150, 1350), (1250, -600)], 1)
    },
}
LOGGED = ("EX-1", "A-1", "A-3", "A-4", "B-1", "B-2")
STATIONS_APART, KICK_OFF, END_OF_BUILD = 60, 480, 1080


def noise(x: np.ndarray, y: np.ndarray, stream: int, *lengths: float) -> np.ndarray:
    """Unit variance, as a sum of waves, so that it has a value anywhere. The first length is the strongest."""
    random, weights = np.random.default_rng([SEED, stream]), 0.4 ** np.arange(len(lengths))
    total = np.zeros(np.shape(x))
    for length, weight in zip(lengths, weights / np.linalg.norm(weights)):
        for (east, north), phase in zip(random.normal(size=(32, 2)) / length, random.uniform(0, 2 * np.pi, 32)):
            total += weight / 4 * np.cos(east * x + north * y + phase)
    return total


def _fault_axes(name: str) -> tuple[np.ndarray, np.ndarray]:
    strike = np.radians(FAULTS[name][1])
    return np.array([np.sin(strike), np.cos(strike)]), np.array([np.cos(strike), -np.sin(strike)])


def _throws(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    total = np.zeros(np.shape(x))
    for name, (middle, _, half, throw, bow) in FAULTS.items():
        along, right = ((x - middle[0]) * axis[0] + (y - middle[1]) * axis[1] for axis in _fault_axes(name))
        taper = np.maximum(1 - (along / half) ** 2, 0)
        across, own = right - bow * taper, throw * taper
        total += own / 2 * np.clip(across / (HEAVE_A_THROW * own / 2 + 1e-9), -1, 1) * np.exp(-((across / 1100) ** 2))
    return total


def depths(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Of each surface, below sea level. The faults end below the chalk."""
    dome = np.exp(-(((0.92 * x + 0.39 * y) / 2300) ** 2) - ((0.92 * y - 0.39 * x) / 1500) ** 2)
    chalk = 1250 + 0.012 * y - 45 * dome + 9 * noise(x, y, 1, 900, 350)
    top = 2180 + 0.004 * x - 170 * dome + 5 * noise(x, y, 2, 550, 220) + _throws(x, y)
    return np.array([chalk, top, top + 34 + 4 * noise(x, y, 3, 900, 300)])


def times(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Two-way, in ms, to the chalk and to the top of the sand."""
    chalk, top, _ = depths(x, y)
    above = 2000 * chalk / (2050 + 0.15 * (chalk - 1250) + 12 * noise(x, y, 4, 1500, 500))
    inside = 2000 * (top - chalk) / (3400 + 0.5 * (top - 2100) + 32 * noise(x, y, 5, 1200, 400))
    return np.array([above + 0.25 * noise(x, y, 6, 130), above + inside + 0.3 * noise(x, y, 7, 130)])


def properties(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The sand's net-to-gross, and the porosity and the water saturation of its net rock in the oil."""
    quality = noise(x, y, 8, 700, 250)
    return np.array([0.78 + 0.05 * noise(x, y, 9, 700), 0.22 + 0.015 * quality, 0.26 - 0.025 * quality])


def oil_in_place(cell: float = 12.5) -> float:
    """In m³ at the surface: all the oil that is joined to the crest, summed over fine cells."""
    x, y = np.meshgrid(np.arange(-3000 + cell / 2, 3000, cell), np.arange(-2250 + cell / 2, 2250, cell))
    _, top, base = depths(x, y)
    pools, (net, porosity, water) = label(top < CONTACT)[0], properties(x, y)
    column = (np.minimum(base, CONTACT) - top) * (pools == pools.flat[top.argmin()])
    return float((column * net * porosity * (1 - water)).sum() * cell**2 / VOLUME_FACTOR)


def path_of(well: str) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    """A row a metre of hole: its measured depth, its inclination, the one azimuth, and x, y and depth."""
    head, target = np.array(WELLS[well], dtype=float)
    east, north = target - head
    azimuth = round(np.degrees(np.arctan2(east, north)) % 360, 1)
    md = np.arange(3001.0)
    inclination = np.interp(
        md, [KICK_OFF, END_OF_BUILD], [0, round(np.degrees(np.arctan(np.hypot(east, north) / 1300)))]
    )
    middles = np.radians(inclination[1:] + inclination[:-1]) / 2
    out, down = (np.r_[0, np.cumsum(part(middles))] for part in (np.sin, np.cos))
    heading = np.radians(azimuth)
    return (
        md,
        inclination,
        azimuth,
        np.array([head[0] + out * np.sin(heading), head[1] + out * np.cos(heading), down - DATUM]),
    )


def tops_of(well: str) -> list[float]:
    """The measured depth of each surface."""
    md, _, _, (x, y, depth) = path_of(well)
    return [float(np.interp(0, depth - surface, md)) for surface in depths(x, y)]


def _write_table(path: Path, rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _write_horizons(folder: Path) -> None:
    """As Surfer ASCII grids, whose rows run from the south."""
    x, y = np.meshgrid((np.arange(COLUMNS) - COLUMNS // 2) * CELL, (np.arange(ROWS) - ROWS // 2) * CELL)
    for name, cells in zip(SURFACES, times(x, y)):
        limits = [f"{one.min():.1f} {one.max():.1f}" for one in (x + MIDDLE[0], y + MIDDLE[1], cells)]
        rows = [" ".join(f"{value:.1f}" for value in row) for row in cells]
        (folder / f"time_{name}.grd").write_text("\n".join(["DSAA", f"{COLUMNS} {ROWS}", *limits, *rows, ""]))


def _fault_rows() -> Iterator[tuple[object, ...]]:
    yield "fault", "x", "y"
    for name, (middle, _, half, throw, bow) in FAULTS.items():
        (along, right), share = _fault_axes(name), np.r_[np.linspace(-1, 1, 21), np.linspace(1, -1, 21)[1:]]
        wall = np.r_[np.ones(21), -np.ones(20)] * HEAVE_A_THROW * throw / 2
        for x, y in MIDDLE + middle + np.outer(share * half, along) + np.outer((bow + wall) * (1 - share**2), right):
            yield name, f"{x:.1f}", f"{y:.1f}"


def _write_log(path: Path, well: str, number: int) -> None:
    hole, _, _, xyz = path_of(well)
    _, top, base = tops_of(well)
    md, random = np.arange(round(top) - 10, round(base) + 10, 0.5), np.random.default_rng([SEED, 100 + number])
    x, y, depth = (np.interp(md, hole, one) for one in xyz)
    (net, porosity, water), inside = properties(x, y), (md >= top) & (md <= base)
    beds = np.convolve(random.normal(size=len(md)), np.ones(4), "same")
    is_sand = inside & (beds <= np.quantile(beds[inside], net[inside].mean()))
    scatter = random.normal(size=(3, len(md)))
    curves = (
        np.where(is_sand, 0.12, 0.7) + 0.03 * scatter[0],
        np.where(is_sand, porosity, 0.05) + 0.012 * scatter[1],
        np.where(is_sand & (depth < CONTACT), water + 0.02 * scatter[2], 1),
    )
    header = [
        *("~Version", "VERS. 2.0 :", "WRAP. NO :", "~Well", f"STRT.M {md[0]} :", f"STOP.M {md[-1]} :", "STEP.M 0.5 :"),
        *("NULL. -999.25 :", f"WELL. {well} : Synthetic", "~Curve", "DEPT.M : Measured depth"),
        *("VSH.V/V : Shale volume", "PHIE.V/V : Effective porosity", "SW.V/V : Water saturation", "~A"),
    ]
    rows = [f"{at:.1f} " + " ".join(f"{value:.3f}" for value in row) for at, *row in zip(md, *curves)]
    path.write_text("\n".join([*header, *rows, ""]))


def write(folder: Path) -> None:
    (folder / "logs").mkdir(parents=True, exist_ok=True)
    _write_horizons(folder)
    _write_table(folder / "faults.csv", _fault_rows())
    heads, tops = [("well", "x", "y", "KB (m)")], [("well", "surface", "MD (m)")]
    surveys = [("well", "MD (m)", "inclination", "grid azimuth")]
    for well, (head, target) in WELLS.items():
        (md, inclination, azimuth, _), picks = path_of(well), tops_of(well)
        heads.append((well, *(f"{one:.0f}" for one in MIDDLE + head), DATUM))
        tops += [(well, surface, f"{pick:.1f}") for surface, pick in zip(SURFACES, picks)]
        for at in range(0, int(picks[-1]) + 2 * STATIONS_APART, STATIONS_APART) if head != target else ():
            surveys.append((well, f"{md[at]:.0f}", f"{inclination[at]:.1f}", f"{azimuth:.1f}"))
    for name, rows in (("heads", heads), ("well_tops", tops), ("surveys", surveys)):
        _write_table(folder / f"{name}.csv", rows)
    for number, well in enumerate(LOGGED):
        _write_log(folder / "logs" / f"{well}.las", well, number)
