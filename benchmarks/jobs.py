"""The timed jobs: uniform random points in a 10 km square, mapped on 500 × 500 cells."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

SIDE, CELLS = 10_000, 500
MODEL = "0.05 nug + 0.95 sph(2500)"


@dataclass(frozen=True)
class Job:
    """`kind` names the peers' way of doing it, and `neighbours` 0 is all."""

    title: str
    kind: str
    points: int
    neighbours: int
    algorithm: str
    parameters: dict[str, Any] = field(default_factory=dict)
    peers: tuple[str, ...] = ("gstat",)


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
BOTH = ("gstat", "PyKrige")
JOBS = {
    "all": Job("Ordinary kriging, all of 500 wells", "kriging", 500, 0, "kriging", peers=BOTH),
    "moving": Job("Ordinary kriging, 24 of 500 wells", "kriging", 500, 24, "kriging", peers=BOTH),
    "cokriging": Job("Cokriging with a raster, 200 wells, 16 + 16", "cokriging", 200, 16, "cokriging", JOINT),
    "dense": Job("24 of 10,000 points", "kriging", 10_000, 24, "kriging"),
    "long": Job("24 of 10,000 points, 4 million cells", "", 10_000, 24, "kriging", FINE, ()),
    "variogram": Job("Variogram of 20,000 points", "variogram", 20_000, 0, "variogram", {"LAG": 150, "LAGS": 20}),
    "validation": Job("Leave-one-out, 500 wells", "validation", 500, 0, "kriging"),
    "sgs1": Job("1 realisation, 200 wells, 16 neighbours", "sgs1", 200, 16, "sgs", SGS | {"REALISATIONS": 1}),
    "sgs100": Job("100 realisations", "sgs100", 200, 16, "sgs", SGS | {"REALISATIONS": 100}),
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
