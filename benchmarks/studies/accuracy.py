"""Errors against the known truth of the public data sets, with every parameter at its default unless it is named."""

from __future__ import annotations

import tempfile
from itertools import count
from pathlib import Path
from typing import Any

import host
import numpy as np
from checkout import SHARED
from osgeo import gdal

DATA = SHARED / "data"
SURFACES = ("TopVolantis", "TopTherys", "TopVolon", "BaseVolantis")
CONTACT = 1700.0


class Bench:
    def __init__(self, folder: str) -> None:
        self._paths = (f"{folder}/{number}" for number in count())

    def run(self, name: str, *outputs: str, **parameters: Any) -> dict[str, Any]:
        algorithm = host.algorithm(name)
        for output in outputs:
            parameters[output] = f"{next(self._paths)}.{algorithm.parameterDefinition(output).defaultFileExtension()}"
        return host.run(
            name, {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
        )

    def made(self, name: str, **parameters: Any) -> str:
        return self.run(name, "OUTPUT", **parameters)["OUTPUT"]

    def like(self, template: str, cells: np.ndarray) -> str:
        path = f"{next(self._paths)}.tif"
        band = (dataset := gdal.Translate(path, template, bandList=[1])).GetRasterBand(1)
        band.WriteArray(np.nan_to_num(cells, nan=band.GetNoDataValue()))
        del band, dataset
        return path


def read(path: str | Path) -> np.ndarray:
    dataset = gdal.Open(str(path))
    cells = dataset.ReadAsArray().astype(float)
    return np.where(cells == dataset.GetRasterBand(1).GetNoDataValue(), np.nan, cells)


def maps_table(bench: Bench) -> None:
    cases = {
        "Porosity, 30 wells": (
            "porosity/wells_30.csv",
            "porosity",
            "porosity/impedance.tif",
            "porosity/true_porosity.tif",
            32631,
        ),
        "Walker Lake U, with V": ("walker/samples.csv", "U", "walker/true_V.tif", "walker/true_U.tif", 32611),
        "Walker Lake V": ("walker/samples.csv", "V", None, "walker/true_V.tif", 32611),
    }
    methods = [
        ("kriging", 0),
        ("externaldrift", None),
        *((name, one) for name in ("cokriging", "collocatedcokriging") for one in range(3)),
    ]
    print(f"| Algorithm, METHOD | {' | '.join(cases)} |\n|---|---|---|---|")
    for name, method in methods:
        cells = []
        for wells, field, seismic, truth, epsg in cases.values():
            if seismic is None and name != "kriging":
                cells.append("")
                continue
            job = {
                "INPUT": bench.made("importpoints", INPUT=DATA / wells, CRS=f"EPSG:{epsg}"),
                "FIELD": field,
                "METHOD": method,
            }
            result = bench.run(
                name, "OUTPUT", "OUTPUT_VARIANCE", TEMPLATE=DATA / truth, SECONDARY=seismic and DATA / seismic, **job
            )
            error = np.abs(read(result["OUTPUT"]) - read(DATA / truth))
            cells.append(
                f"{np.sqrt(np.mean(error**2)):.4g} "
                f"({np.mean(error <= 1.645 * read(result['OUTPUT_VARIANCE']) ** 0.5):.0%})"
            )
        print(f"| `{name}`{'' if method is None else f', {method}'} | {' | '.join(cells)} |", flush=True)


def drogon(bench: Bench) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """From the tops and two time horizons. By workflow: each surface's RMSE, and each layer's two volume errors."""
    folder, crs = DATA / "drogon", "EPSG:32637"
    grid = bench.made("importgrid", INPUT=folder / "time_TopVolantis.poi", CRS=crs)

    def horizon(name: str, radius: float) -> str:
        """Kriging the picks also bridges the gaps at the faults."""
        picks = bench.made("importpoints", INPUT=folder / f"{name}.poi", CRS=crs)
        return bench.made(
            "kriging", INPUT=picks, FIELD="column 3", MODEL="1 lin", MAX_NEIGHBOURS=12, RADIUS=radius, TEMPLATE=grid
        )

    top_time, base_time = (horizon(f"time_{name}", 150) for name in SURFACES[::3])
    truth = np.array([read(horizon(f"true_depth_{name}", 60)) for name in SURFACES])
    tables = bench.run(
        "topstothickness", "OUTPUT", "OUTPUT_TOPS", INPUT=folder / "tops.csv", TABLE_CRS=crs, DROP_DEVIATED=True
    )
    tops, wells = ({"INPUT": tables[name], "TEMPLATE": grid} for name in ("OUTPUT_TOPS", "OUTPUT"))
    top = bench.made("externaldrift", FIELD=SURFACES[0], SECONDARY=top_time, **tops)
    isochron = bench.like(grid, read(base_time) - read(top_time))
    workflows = {
        "Wells alone": (bench.made("kriging", FIELD=SURFACES[0], **tops), None),
        "Top from the seismic": (top, None),
        "Top and total from the seismic": (
            top,
            bench.made("externaldrift", FIELD="total", SECONDARY=isochron, MINIMUM=0, **wells),
        ),
    }
    stacks = {}
    for name, (surface, total) in workflows.items():
        layers = bench.made("layerthickness", FIELDS=tables["LAYER_FIELDS"], TOTAL=total, **wells)
        stacks[name] = read(bench.made("stacklayers", SURFACE=surface, THICKNESSES=[layers]))
    known = np.isfinite([truth, *stacks.values()]).all(axis=(0, 1))

    def volumes(surfaces: np.ndarray) -> np.ndarray:
        return np.array(
            [np.diff(np.minimum(surfaces[:, known], level), axis=0).sum(axis=1) for level in (np.inf, CONTACT)]
        )

    return {
        name: (np.sqrt(np.mean((one - truth)[:, known] ** 2, axis=1)), volumes(one) / volumes(truth) - 1)
        for name, one in stacks.items()
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder)
        maps_table(bench)
        print(
            f"\n| Drogon | RMSE of the four surfaces (m) | Whole volumes | Volumes above {CONTACT:g} m "
            "|\n|---|---|---|---|"
        )
        for name, (rmse, errors) in drogon(bench).items():
            whole, above = (", ".join(f"{one:+.0%}" for one in row) for row in errors)
            print(f"| {name} | {', '.join(f'{one:.1f}' for one in rmse)} | {whole} | {above} |")
    host.leave()


if __name__ == "__main__":
    main()
