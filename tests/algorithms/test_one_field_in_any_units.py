"""One synthetic field gives the same volumes from its raw files, whatever units, signs and datums they state.

The top is a paraboloid, two layers hang parallel to it, and the velocity is constant, so each volume has a closed form.
"""

import math
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

ORIGIN, CRS = np.array([500_000.0, 6_200_000.0]), "EPSG:32631"
CREST, CURVATURE, VELOCITY, CONTACT = 2000.0, 5e-5, 2500.0, 2100.0
BELOW_TOP = {"Sand": 0.0, "Shale": 30.0, "Lime": 42.0}
NODES = np.arange(-2000, 2001, 80.0)
# Place, height of the rig, and the inclination and the azimuth of a straight hole.
WELLS = {
    "A-1": ((-1500, -1300), 25, 0, 0),
    "A-2": ((900, -1500), 31, 12, 320),
    "A-3": ((0, 100), 40, 0, 0),
    "A-4": ((-1400, 1500), 28, 15, 130),
    "A-5": ((1600, 1300), 36, 8, 250),
    "A-6": ((600, -500), 22, 10, 45),
}
# Spellings, with their sizes in metres, degrees and seconds.
FEET = {"ft": 0.3048, "feet": 0.3048, "pés": 0.3048, "ftUS": 1200 / 3937}
LENGTHS = {"m": 1, "metros": 1, "km": 1000, "dm": 0.1, "cm": 0.01, "yd": 0.9144, **FEET}
ANGLES = {"deg": 1, "graus": 1, "rad": 180 / math.pi, "gon": 0.9}
TIMES = {"ms": 1e-3, "msec": 1e-3, "s": 1}


def top(x, y):
    return CREST + CURVATURE * (x * x + y * y)


def cap(height):
    return math.pi * height**2 / (2 * CURVATURE)


def measured_depth(well, below_top):
    (x, y), rig, inclination, azimuth = WELLS[well]
    across, down = math.sin(math.radians(inclination)), math.cos(math.radians(inclination))
    east, north = across * math.sin(math.radians(azimuth)), across * math.cos(math.radians(azimuth))
    return brentq(lambda md: md * down - rig - top(x + md * east, y + md * north) - below_top, 0, 4000)


class Files:
    """Each file draws its own units, and its own way of stating them. With no seed, all take the first."""

    def __init__(self, lab, seed):
        self.lab, self.random = lab, None if seed is None else np.random.default_rng(seed)

    def one_of(self, options):
        return list(options)[self.random.integers(len(options)) if self.random else 0]

    def table(self, name, columns):
        """A column is its texts, or its values with the units that they may be given in."""
        style, header, units, cells = self.one_of(["{} ({})", "{} [{}]", "{}_{}", "row"]), [], [], []
        for title, column in columns.items():
            values, sizes = column if isinstance(column, tuple) else (column, {"": None})
            unit = self.one_of(sizes)
            header.append(style.format(title, unit) if unit and style != "row" else title)
            units.append(unit)
            cells.append([f"{one / sizes[unit]:.12g}" if unit else str(one) for one in values])
        path = Path(self.lab.path("")) / f"{name}.csv"
        path.parent.mkdir()
        rows = [header, *[units] * (style == "row"), *zip(*cells)]
        path.write_text("".join(",".join(row) + "\n" for row in rows), encoding="utf-8")
        return str(path)

    def points(self, name, columns):
        return self.lab.run("importpoints", OUTPUT=self.lab.path(".gpkg"), INPUT=self.table(name, columns), CRS=CRS)[
            "OUTPUT"
        ]

    def heads(self):
        xy, on_map = np.array([one[0] for one in WELLS.values()]) + ORIGIN, {"m": 1, "km": 1000}
        place = {"East": (xy[:, 0], on_map), "North": (xy[:, 1], on_map)}
        return self.points("heads", {"well": list(WELLS), **place, "KB": ([one[1] for one in WELLS.values()], LENGTHS)})

    def surveys(self):
        wells, md = zip(*((well, md) for well in WELLS for md in (0, 1200, 2800)))
        angles = {name: ([WELLS[well][at] for well in wells], ANGLES) for name, at in (("inc", 2), ("azi", 3))}
        return self.points("surveys", {"well": list(wells), "MD": (md, LENGTHS), **angles})

    def tops(self):
        picks = [(well, surface) for well in WELLS for surface in BELOW_TOP]
        title = self.one_of(["MD", "MDRKB", "MD_MSL"])
        to_sea = {well: one[1] * (title == "MD_MSL") for well, one in WELLS.items()}
        md = [measured_depth(well, BELOW_TOP[surface]) - to_sea[well] for well, surface in picks]
        wells, surfaces = map(list, zip(*picks))
        return self.points("tops", {"well": wells, "surface": surfaces, title: (md, LENGTHS)})

    def grid(self, name, title, values, sizes):
        x, y = (one.ravel() for one in np.meshgrid(NODES, NODES))
        path = self.table(name, {"x": list(x + ORIGIN[0]), "y": list(y + ORIGIN[1]), title: (values(x, y), sizes)})
        return self.lab.run("importgrid", "OUTPUT", INPUT=path, CRS=CRS)["OUTPUT"]

    def horizon(self):
        title, ways = self.one_of([("TWT", 2), ("TWT", -2), ("OWT", 1)])
        return self.grid("Sand", title, lambda x, y: ways * top(x, y) / VELOCITY, TIMES)

    def depth_map(self):
        title, sign = self.one_of([("Depth", 1), ("Elevation", -1)])
        return self.grid("top", title, lambda x, y: sign * top(x, y), LENGTHS)

    def contact(self):
        unit = self.one_of(LENGTHS)
        return f"{CONTACT / LENGTHS[unit]:.12g} {unit}"


def volumes(lab, files):
    """Under the converted horizon; of each layer and their total; and of the layers hung from a map of the top."""
    warnings = []

    def run(name, *outputs, **parameters):
        result = lab.run(name, *outputs, **parameters)
        warnings.extend(result.log.warnings)
        return result

    def table():
        return lab.path(files.one_of([".gpkg", ".geojson"]))

    tops = run("locatetops", INPUT=files.tops(), HEADS=files.heads(), SURVEYS=files.surveys(), OUTPUT=table())["OUTPUT"]
    depths = run("depthconversion", "OUTPUT", INPUT=tops, TIMES=[files.horizon()])["OUTPUT"]
    pool = run("volumetrics", TOP=depths, BASE_SURFACE="Shale", CONTACT=files.contact(), WELLS=tops)

    surface = files.depth_map()
    wells = run("topstothickness", INPUT=tops, DIP_SURFACE=surface, OUTPUT=table())["OUTPUT"]
    job = {"INPUT": wells, "FIELDS": ["Sand", "Shale"], "TEMPLATE": surface, "MODEL": "1 sph(3000)"}
    layers = run("layerthickness", "OUTPUT", "OUTPUT_VOLUMES", **job)
    zones = run("volumetrics", TOP=surface, THICKNESSES=[layers["OUTPUT"]], CONTACT=files.contact())
    assert [text for text in warnings if "unit" in text] == []
    return np.array([pool["GRV_MIDDLE"], *layers.column("OUTPUT_VOLUMES", "by_thickness"), zones["GRV_MIDDLE"]])


def test_the_volumes_do_not_depend_on_how_the_files_state_their_numbers(lab):
    area, in_metres = (80 * len(NODES)) ** 2, volumes(lab, Files(lab, None))
    right = [cap(100) - cap(70), 30 * area, 12 * area, 42 * area, cap(100) - cap(58)]
    np.testing.assert_allclose(in_metres, right, rtol=0.005)
    for seed in range(6):
        # Float32 rasters, and a survey foot that is stored as a foot, leave a few millimetres in a depth.
        np.testing.assert_allclose(volumes(lab, Files(lab, seed)), in_metres, rtol=2e-4, err_msg=f"seed {seed}")
