"""Map the synthetic sample field through qgis_process, in a fresh profile."""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from checkout import ROOT
from matplotlib.figure import Figure
from osgeo import gdal
from qgis_profile import Profile

SAMPLE = ROOT / "plugin" / "sample"
MAPS = {"depth": ("top_upper", "time.tif"), "porosity": ("porosity", "impedance.tif")}


def make_maps(profile: Profile, folder: Path) -> None:
    for name, (field, seismic) in MAPS.items():
        results = profile.run(
            "stratakrig:externaldrift",
            INPUT=SAMPLE / "wells.geojson",
            FIELD=field,
            SECONDARY=SAMPLE / seismic,
            OUTPUT=folder / f"{name}.tif",
            OUTPUT_VARIANCE=folder / f"{name}_variance.tif",
            OUTPUT_REPORT=folder / f"{name}.html",
        )
        print(f"{name}: model {results['MODEL_USED']}, leave-one-out RMSE {results['RMSE']:.2f}")


def draw(folder: Path) -> None:
    panels = [
        (SAMPLE / "time.tif", "Seismic time (ms)", "cividis_r"),
        (folder / "depth.tif", "Depth (m)", "viridis_r"),
        (folder / "depth_variance.tif", "Its standard deviation (m)", "magma_r"),
        (SAMPLE / "impedance.tif", "Acoustic impedance", "cividis_r"),
        (folder / "porosity.tif", "Porosity (%)", "viridis"),
        (folder / "porosity_variance.tif", "Its standard deviation (%)", "magma_r"),
    ]
    features = json.loads((SAMPLE / "wells.geojson").read_text())["features"]
    wells = np.array([feature["geometry"]["coordinates"] for feature in features])
    figure = Figure(figsize=(11, 5), constrained_layout=True)
    figure.suptitle(f"A synthetic field, 8 × 6 km: {len(wells)} wells kriged with the seismic as a drift")
    for axes, (path, title, colours) in zip(figure.subplots(2, 3).flat, panels):
        raster = gdal.Open(str(path))
        values = raster.ReadAsArray() ** (0.5 if "variance" in path.name else 1)
        if not np.ptp(values) > 0:
            raise SystemExit(f"{path} is not a map")
        west, width, _, north, _, height = raster.GetGeoTransform()
        extent = west, west + width * raster.RasterXSize, north + height * raster.RasterYSize, north
        figure.colorbar(axes.imshow(values, extent=extent, cmap=colours), ax=axes, shrink=0.9)
        if path.name == "depth.tif":
            axes.contour(values, 8, extent=extent, origin="upper", colors="black", linewidths=0.4)
        axes.scatter(*wells.T, s=9, c="white", edgecolors="black", linewidths=0.5, zorder=3)
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(folder / "maps.png", dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--zip", type=Path, help="install this ZIP instead of the checkout")
    options = parser.parse_args()
    gdal.UseExceptions()
    with tempfile.TemporaryDirectory() as home:
        make_maps(Profile(Path(home), options.zip), options.folder.resolve())
    draw(options.folder)
    print(f"Open {options.folder / 'maps.png'} and {options.folder / 'depth.html'}")


if __name__ == "__main__":
    main()
