"""Make the synthetic sample field: sample_field.py FOLDER

An anticline 8 by 6 km, with three layers of which the upper pinches out to the east, a porous fairway,
a seismic time horizon and an impedance map. The same seed always gives the same field. The faulted field of
raw_field.py goes into FOLDER/raw.
"""

from __future__ import annotations

import csv
import json
import sys
from pathlib import Path

import numpy as np
import raw_field
from osgeo import gdal, osr
from scipy.ndimage import gaussian_filter

SEED = 11
EPSG = 31984
WEST, NORTH, CELL = 560_000.0, 8_646_000.0, 50.0
ROWS, COLUMNS = 120, 160
WELLS = 35
LAYERS = ("upper", "middle", "lower")
SURFACES = ("top_upper", "top_middle", "top_lower", "base")


def truth() -> dict[str, np.ndarray]:
    """Every map of the field, the unknowable ones too."""
    random = np.random.default_rng(SEED)
    y, x = (np.mgrid[:ROWS, :COLUMNS] + 0.5) * CELL
    x, y = x - 4000, 3000 - y

    def noise(*widths: float) -> np.ndarray:
        """Unit variance, with detail at each of these widths, the first strongest."""
        parts = [gaussian_filter(random.normal(size=x.shape), width / CELL) for width in widths]
        total = sum(0.45**rank * (part - part.mean()) / part.std() for rank, part in enumerate(parts))
        return total / total.std()

    along, across = 0.87 * x + 0.5 * y, 0.87 * y - 0.5 * x
    crests = 150 * np.exp(-(((along + 700) / 2600) ** 2) - (across / 1400) ** 2)
    crests += 60 * np.exp(-(((along - 2500) / 1000) ** 2) - ((across + 300) / 800) ** 2)
    top = 2150 + 0.008 * x - crests + 9 * noise(450, 150)
    velocity = 2650 + 0.35 * (top - 2100) + 9 * noise(900, 300)
    fairway = np.exp(-(((y - 900 * np.sin(x / 1300) - 0.15 * x) / 850) ** 2))
    porosity = 13 + 9 * fairway + 2.0 * noise(350, 120, 50)
    maps = {
        "upper": np.maximum(8 - 0.003 * x + 2.2 * noise(500, 170, 60), 0),
        "middle": 15 + 8 * fairway + 2.5 * noise(400, 140, 50),
        "lower": 13 + 2.5 * noise(600, 200, 60),
        "porosity": porosity,
        "time": 2000 * top / velocity + 0.4 * noise(60),
        "impedance": 11_500 - 210 * gaussian_filter(porosity, 1.2) + 280 * noise(400, 100),
    }
    return maps | dict(zip(SURFACES, np.cumsum([top, *(maps[layer] for layer in LAYERS)], axis=0)))


def well_cells(top: np.ndarray) -> list[tuple[int, int]]:
    """Most wells are on the structure, as real ones are, and none within 400 m of another."""
    random = np.random.default_rng(SEED)
    appeal = np.exp((top.min() - top) / 75)
    appeal[:6], appeal[-6:], appeal[:, :6], appeal[:, -6:] = 0, 0, 0, 0
    cells: list[tuple[int, int]] = []
    while len(cells) < WELLS:
        cell = divmod(int(random.choice(top.size, p=appeal.ravel() / appeal.sum())), COLUMNS)
        if all(np.hypot(cell[0] - row, cell[1] - column) * CELL > 400 for row, column in cells):
            cells.append(cell)
    return cells


def write_raster(path: Path, values: np.ndarray, name: str) -> None:
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)
    options = ["COMPRESS=DEFLATE", "PREDICTOR=3"]
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), COLUMNS, ROWS, 1, gdal.GDT_Float32, options)
    dataset.SetGeoTransform((WEST, CELL, 0, NORTH, 0, -CELL))
    dataset.SetProjection(crs.ExportToWkt())
    dataset.GetRasterBand(1).SetDescription(name)
    dataset.GetRasterBand(1).WriteArray(values)


def write(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    maps = truth()
    write_raster(folder / "time.tif", maps["time"].round(2), "Synthetic two-way time to top_upper (ms)")
    write_raster(folder / "impedance.tif", maps["impedance"].round(), "Synthetic acoustic impedance (m/s × g/cm³)")

    features, tops = [], [("well", "surface", "x", "y", "depth", "unit")]
    for number, cell in enumerate(well_cells(maps["top_upper"]), 1):
        name, xy = f"SK-{number:02}", [WEST + (cell[1] + 0.5) * CELL, NORTH - (cell[0] + 0.5) * CELL]
        depths = [round(float(maps[surface][cell]), 1) for surface in SURFACES]
        values = dict(zip(SURFACES, depths)) | dict(zip(LAYERS, np.diff(depths).round(1).tolist()))
        properties = {"well": name, **values, "porosity": round(float(maps["porosity"][cell]), 1), "unit": "m"}
        geometry = {"type": "Point", "coordinates": xy}
        features.append(json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}))
        tops += [(name, surface, *xy, depth, "m") for surface, depth in zip(SURFACES, depths)]
    crs = json.dumps({"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{EPSG}"}})
    header = f'{{"type": "FeatureCollection", "description": "Synthetic wells", "crs": {crs}, "features": [\n'
    (folder / "wells.geojson").write_text(header + ",\n".join(features) + "\n]}\n")
    with (folder / "tops.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(tops)


if __name__ == "__main__":
    gdal.UseExceptions()
    write(Path(sys.argv[1]))
    raw_field.write(Path(sys.argv[1]) / "raw")
