"""The timed jobs: uniform random points in a 10 km square, mapped on 500 × 500 cells."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

SIDE, CELLS = 10_000, 500
MODEL = "0.05 nug + 0.95 sph(2500)"


def write_faults(count: int, path: Path) -> str:
    """Traces of 20 vertices with a common grain, 2.5 km long if there are 30, and shorter if there are more."""
    random = np.random.default_rng(0)
    headings = random.normal(1, 0.3, (count, 1)) + random.normal(0, 0.08, (count, 20)).cumsum(axis=1)
    steps = 130 * min(30 / count, 1) ** 0.5 * np.exp(1j * headings)
    lines = random.uniform(0, SIDE, (count, 2)) @ [[1], [1j]] + steps.cumsum(axis=1) - steps.sum(axis=1)[:, None] / 2
    shapes = [{"type": "LineString", "coordinates": np.c_[line.real, line.imag].tolist()} for line in lines]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    crs = {"type": "name", "properties": {"name": "EPSG:32631"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return str(path)


@dataclass(frozen=True)
class Job:
    """`kind` names the peers' way of doing it, and `neighbours` 0 is all. With no `points`, see field_jobs.py.

    Peers that would take many minutes solve only one cell in `stride`.
    """

    title: str
    kind: str
    points: int
    neighbours: int
    algorithm: str
    parameters: dict[str, Any] = field(default_factory=dict)
    peers: tuple[str, ...] = ("gstat",)
    stride: int = 1

    @property
    def fitted(self) -> bool:
        return self.parameters.get("MODEL", MODEL) is None

    @property
    def cells_a_side(self) -> int:
        return round(SIDE / self.parameters.get("CELL_SIZE", SIDE / CELLS))


JOINT = {
    "MODEL": f"1: {MODEL}; 2: {MODEL}; 1x2: 0.65 sph(2500)",
    "METHOD": 2,
    "MEAN": 0,
    "SECONDARY_MEAN": 0,
    "MAX_SECONDARY": 16,
}
LAYERS = [f"layer{number}" for number in range(10)]
OWN_MODELS = {
    "FIELDS": LAYERS,
    "MODEL": "; ".join(f"{name}: 0.05 nug + 0.95 sph({2450 + 10 * n})" for n, name in enumerate([*LAYERS, "total"])),
}
SGS = {"SEED": 1, "DECLUSTERING": 4, "MINIMUM": -4.5, "MAXIMUM": 4.5, "SECONDARY": None}
FINE = {"TEMPLATE": None, "EXTENT": f"0,{SIDE},0,{SIDE}", "CELL_SIZE": SIDE / 2000}
DEFAULTS = {"MODEL": None, "MAX_NEIGHBOURS": None}
REPORTED = DEFAULTS | {"OUTPUT_REPORT": "TEMPORARY_OUTPUT"}
THREE = REPORTED | {"FIELDS": LAYERS[:3], "TEMPLATE": None, "EXTENT": FINE["EXTENT"], "CELL_SIZE": SIDE / 387}
EXPONENTIAL, MATERN = {"MODEL": "0.05 nug + 0.95 exp(2500)"}, {"MODEL": "0.05 nug + 0.95 mat(2500 nu=1.2)"}
DEFAULT_SGS = {"SEED": 1, "SECONDARY": None, "REALISATIONS": 100}
DRAWN = {"SEED": 1, "REALISATIONS": 100, "OUTPUT_REALISATIONS": "TEMPORARY_OUTPUT"}
# gstlearn is slower than gstat with a moving neighbourhood, a large system or leave-one-out, so it sits those out.
ALL, NOT_PYKRIGE, NOT_GSTLEARN = ("gstat", "PyKrige", "gstlearn"), ("gstat", "gstlearn"), ("gstat", "PyKrige")
JOBS = {
    "all": Job("Ordinary kriging, all of 500 wells, spherical model", "kriging", 500, 0, "kriging", {}, ALL, 7),
    "exponential": Job("All of 500 wells, exponential model", "exponential", 500, 0, "kriging", EXPONENTIAL, ALL, 7),
    "matern": Job("All of 500 wells, Matérn with ν = 1.2", "matern", 500, 0, "kriging", MATERN, NOT_PYKRIGE, 13),
    "fitted": Job("1,000 wells, defaults, with the fit", "fitted", 1000, 0, "kriging", DEFAULTS, NOT_PYKRIGE, 31),
    "large": Job(
        "All of 4,000 wells, exponential model", "exponential", 4000, 0, "kriging", EXPONENTIAL, NOT_GSTLEARN, 307
    ),
    "seismic": Job(
        "Cokriging 100 wells with a raster, defaults, report", "seismic", 100, 0, "cokriging", REPORTED, stride=13
    ),
    "three-layers": Job(
        "Three layers from 2,200 wells, defaults, report", "layers", 2200, 0, "layerthickness", THREE, stride=499
    ),
    "moving": Job("Ordinary kriging, 24 of 500 wells", "kriging", 500, 24, "kriging", peers=NOT_GSTLEARN),
    "dense": Job("24 of 10,000 points", "kriging", 10_000, 24, "kriging"),
    "cokriging": Job("Cokriging with a raster, 200 wells, 16 + 16", "cokriging", 200, 16, "cokriging", JOINT),
    "variogram": Job("Variogram of 20,000 points", "variogram", 20_000, 0, "variogram", {"LAG": 150, "LAGS": 20}),
    "validation": Job("Leave-one-out, 500 wells", "validation", 500, 0, "kriging"),
    "sgs1": Job("1 realisation, 200 wells, 16 neighbours", "sgs1", 200, 16, "sgs", SGS | {"REALISATIONS": 1}),
    "sgs100": Job("100 realisations", "sgs100", 200, 16, "sgs", SGS | {"REALISATIONS": 100}),
    "sgs-defaults": Job("100 realisations, 30 wells, defaults", "", 30, 0, "sgs", DEFAULTS | DEFAULT_SGS, ()),
    "depth": Job("Depth conversion, 3 horizons, 100 wells, defaults", "", 0, 0, "depthconversion", peers=()),
    "depth100": Job("The same, with 100 realisations", "", 0, 0, "depthconversion", DRAWN, ()),
    "small-depth": Job(
        "The same on 100 × 100 cells, with a given model", "depth", 0, 0, "depthconversion", {}, ("gstlearn",)
    ),
    "volumes": Job("Volumes from 100 realisations, 10,000 draws", "", 0, 0, "volumetrics", peers=()),
    "faults": Job("All of 500 wells, with 30 faults", "", 500, 0, "kriging", {"FAULTS": 30}, ()),
    "long": Job("24 of 10,000 points, 4 million cells", "", 10_000, 24, "kriging", FINE, ()),
    "defaults": Job("3,000 points, defaults, with the fit", "", 3000, 0, "kriging", DEFAULTS, ()),
    "patches": Job("20,000 points, defaults, with the fit", "", 20_000, 0, "kriging", DEFAULTS, ()),
    "one-layer": Job("Ordinary kriging, all of 200 wells", "", 200, 0, "kriging", peers=()),
    "layers": Job("Ten layers and their total, one model", "", 200, 0, "layerthickness", {"FIELDS": LAYERS}, ()),
    "layer-models": Job("Ten layers and their total, a model each", "", 200, 0, "layerthickness", OWN_MODELS, ()),
    "simple": Job("Simple kriging, all of 200 wells", "", 200, 0, "kriging", {"METHOD": 1, "MEAN": 0}, ()),
    **{
        name: Job(f"Collocated cokriging, {title}, all of 200 wells", "", 200, 0, "collocatedcokriging", options, ())
        for name, title, options in [
            ("intrinsic", "intrinsic", {}),
            ("markov1", "Markov I", {"METHOD": 1}),
            ("markov2", "Markov II", {"METHOD": 2, "MODEL": f"1: {MODEL}; 2: 0.02 nug + 0.98 sph(2500)"}),
        ]
    },
}
