"""Volve, Drogon, Teapot Dome and the North Sea, from their raw files."""

import csv
from functools import partial

import numpy as np
import pytest
from osgeo import gdal

from stratakrig.algorithms.framework.contents import Content
from support.lab import transform

VOLVE, DROGON, TEAPOT = "EPSG:23031", "EPSG:32637", "EPSG:32056"
SURVEYED = {"F-11_B": "F-11 B", "F-12": "F-12", "F-14": "F-14", "F-15D": "F-15 D", "F-1_C": "F-1 C", "F-4": "F-4"}


def imported(lab, path, crs):
    return lab.run("importpoints", "OUTPUT", INPUT=str(path), CRS=crs)


def rows_of(result, *fields, name="OUTPUT"):
    return list(zip(*(result.values(name, field) for field in fields)))


def places(result, name="OUTPUT"):
    shapes = (one.geometry() for one in result.layer(name).getFeatures())
    return np.array([(np.nan, np.nan) if one.isEmpty() else tuple(one.asPoint()) for one in shapes])


def volve_survey(shared, file):
    """md, inclination, azimuth, TVD, two offsets, x and y."""
    return np.loadtxt(shared / f"data/volve/surveys/{file}_ACTUAL.txt", skiprows=2)[:, :8]


def volve_heads(lab, shared):
    rows = [(*volve_survey(shared, file)[0, 6:], f"15/9-{name}", 54.9) for file, name in SURVEYED.items()]
    return lab.points(rows, ["Well:string", "KB"], epsg=23031, name="heads")


def test_volve_from_measured_depths_alone(lab, shared):
    """The operator's picks lie on straight lines between its stations, and so off the arcs that its surveys assume."""
    picks = imported(lab, shared / "data/volve/Well_picks_Volve_v1.dat", VOLVE)
    surveys = {file: volve_survey(shared, file) for file in SURVEYED}
    stations = [(None, file, *row[:3]) for file, survey in surveys.items() for row in survey]
    job = {
        "HEADS": volve_heads(lab, shared),
        "SURVEYS": lab.layer("None", stations, ["well:string", "md", "inc", "azi"]),
    }

    def misfits(tops, depth, xy, **options):
        table = lab.layer("None", [(None, *row) for row in tops], ["well:string", "surface:string", "md"])
        result = lab.run("locatetops", "OUTPUT", INPUT=table, **job, **options)
        down, across = np.abs(result.column("OUTPUT", "depth") - depth), np.hypot(*(places(result) - xy).T)
        return down[np.isfinite(down)], across[np.isfinite(down)]

    every = np.vstack(list(surveys.values()))
    down, across = misfits([(file, "station", md) for _, file, md, *_ in stations], every[:, 3] - 54.9, every[:, 6:])
    assert (len(down), down.max() < 0.01, across.max() < 0.6) == (915, True, True)
    operators = rows_of(picks, "Well name", "Surface name", "MD"), -picks.column("OUTPUT", "TVDSS"), places(picks)
    down, across = misfits(*operators, STRAIGHT=True)
    assert (len(down), down.max() < 0.02, across.max() < 0.7) == (115, True, True)
    down, across = misfits(*operators)
    assert (down.max() < 0.42, across.max() < 0.8, (down > 0.1).sum()) == (True, True, 39)


def plain_averages(md, vertical, curves, stays, is_net):
    """Samples of 5 mm, each with the nearest reading: net-to-gross, porosity, and saturation."""
    thickness = net = pores = water = 0.0
    for top, base in stays:
        edges = np.linspace(top, base, round((base - top) / 0.005) + 1)
        nearest = np.interp((edges[1:] + edges[:-1]) / 2, md, np.arange(len(md)), left=0).round().astype(int)
        porosity, saturation, shale = (one[nearest] for one in curves)
        heights = np.abs(np.diff(vertical(edges))) * np.isfinite(porosity + shale)
        rock = heights * is_net(porosity, shale)
        thickness, net = thickness + heights.sum(), net + rock.sum()
        pores, water = pores + np.nansum(rock * porosity), water + np.nansum(rock * porosity * saturation)
    return net / thickness, pores / net, water / pores


def test_volves_zone_averages(lab, shared):
    folder = shared / "data/volve"
    tops = lab.run(
        "locatetops",
        "OUTPUT",
        "OUTPUT_PATHS",
        INPUT=imported(lab, folder / "Well_picks_Volve_v1.dat", VOLVE)["OUTPUT"],
        HEADS=volve_heads(lab, shared),
        SURVEYS=imported(lab, folder / "surveys", VOLVE)["OUTPUT"],
    )
    assert (tops["LOCATED_PICKS"], tops["VERTICAL_WELLS"]) == (115, 0)
    assert tops.warned("well head", "NO 15/9-F-12 pilot")
    assert not tops.warned("north")
    job = {
        "INPUT": imported(lab, folder / "logs", VOLVE)["OUTPUT"],
        "TOPS": tops["OUTPUT"],
        "FIELDS": ["PHIF", "SW"],
        "CUTOFFS": "PHIF >= 0.1; VSH < 0.4",
        "ZONES": "Hugin Fm. VOLVE Top",
    }
    # F-11 B leaves the Hugin three times, by faults.
    stays = [(3467.47, 3809.5), (3894, 3934), (3952, 4374), (4483.5, 4732)], [(3126, 3280.34)]
    expected = []
    for log, file, columns, own in zip(("F11B", "F12"), ("F-11_B", "F-12"), ([5, 7, 8], [3, 4, 5]), stays):
        rows = np.loadtxt((folder / f"logs/15_9-{log}.las").read_text().split("~A")[1].splitlines())
        rows[rows == -999.25], survey = np.nan, volve_survey(shared, file)
        vertical = partial(np.interp, xp=survey[:, 0], fp=survey[:, 3])
        expected.append(plain_averages(rows[:, 0], vertical, rows.T[columns], own, lambda p, v: (p >= 0.1) & (v < 0.4)))
    for paths, tolerance in (({"PATHS": tops["OUTPUT_PATHS"]}, 0.002), ({}, 0.004)):
        result = lab.run("zoneaverages", "OUTPUT", **job, **paths)
        np.testing.assert_allclose(rows_of(result, "net_to_gross", "PHIF", "SW"), expected, atol=tolerance)
        assert result.values("OUTPUT", "gross_thickness")[1] == pytest.approx(2909.63 - 2818.39, abs=0.1)


def test_drogons_zone_averages(lab, shared):
    """The tops have no measured depths, and the logs have the path."""
    folder = shared / "data/drogon"
    result = lab.run(
        "zoneaverages",
        "OUTPUT",
        "OUTPUT_BY_ZONE",
        INPUT=imported(lab, folder / "wells", DROGON)["OUTPUT"],
        TOPS=str(folder / "tops.csv"),
        FIELDS=["PHIT", "Sw"],
        CUTOFFS="PHIT > 0.1; VSH < 0.5",
    )
    found = {
        row[:2]: row[2:] for row in rows_of(result, "well", "zone", "gross_thickness", "net_to_gross", "PHIT", "Sw")
    }
    with open(folder / "tops.csv", newline="") as file:
        tops, compared = list(csv.DictReader(file)), 0
    for well in sorted({row["well"] for row in tops}):
        lines, picks = (
            (folder / f"wells/{well}.rmswell").read_text().splitlines(),
            [row for row in tops if row["well"] == well],
        )
        names = ["x", "y", "z", *(line.split()[0] for line in lines[4 : 4 + int(lines[3])])]
        rows = np.loadtxt(lines[1 + len(names) :])
        log = dict(zip(names, np.where(rows == -999, np.nan, rows).T))
        md, vertical = log["MDepth"], partial(np.interp, xp=log["MDepth"], fp=log["z"])
        fine = np.arange(1500, md[-1], 0.005)
        path = np.transpose([np.interp(fine, md, log[one]) for one in "xyz"])
        at = [
            fine[((path - [float(one[key]) for key in ("x", "y", "depth")]) ** 2).sum(axis=1).argmin()] for one in picks
        ]
        for top, base, stay in zip(picks, picks[1:], zip(at, at[1:])):
            curves = log["PHIT"], log["Sw"], log["VSH"]
            expected = plain_averages(md, vertical, curves, [stay], lambda p, v: (p > 0.1) & (v < 0.5))
            gross, *averages = found[well, top["surface"]]
            assert gross == pytest.approx(float(base["depth"]) - float(top["depth"]), abs=0.02)
            np.testing.assert_allclose(averages, expected, atol=0.002)
            compared += 1
    assert compared == 24
    job = {"INPUT": result["OUTPUT_BY_ZONE"], "FIELD": "TopVolantis PHIT", "CELL_SIZE": 500}
    mapped = lab.run("kriging", "OUTPUT", MODEL="1 exp(2000)", **job)
    assert mapped.noted("Read 9 samples")
    assert not mapped.warned("Left out")


def test_teapot_dome_from_its_raw_files_to_a_depth_map(lab, shared):
    folder = shared / "data/teapot"
    tops = lab.run(
        "locatetops",
        "OUTPUT",
        "OUTPUT_TOPS",
        INPUT=imported(lab, folder / "tops.csv", TEAPOT)["OUTPUT"],
        HEADS=imported(lab, folder / "TeapotDomeWellHeaders.csv", TEAPOT)["OUTPUT"],
        SURFACES="F2WC; F2WCbase",
    )
    depths = [row[::2] for row in rows_of(tops, "well", "surface", "depth") if row[1] == "F2WC"]
    assert (len(depths), dict(depths)["490251087700"]) == (364, pytest.approx(3114.85 - 5092))
    assert "55-TX-34" in lab.run("topstothickness", "OUTPUT", INPUT=tops["OUTPUT"]).values("OUTPUT", "well")
    assert tops.warned("taken in ft")
    assert tops.warned("below the ground", "405-A-20 (-28)")
    assert tops.warned("below the well's total depth", "402-A-20")
    time = lab.run("importgrid", "OUTPUT", INPUT=str(folder / "CrowMountain_3DHorizons.xyz"), CRS=TEAPOT)["OUTPUT"]
    result = lab.run("externaldrift", "OUTPUT", INPUT=tops["OUTPUT_TOPS"], FIELD="F2WC", SECONDARY=time)
    assert result.warned("differ from their neighbours", "55-TX-34")
    assert result["RMSE"] < 25
    content = Content.read(gdal.Open(result["OUTPUT"]), 1)
    assert (content.quantity.value, content.unit) == ("depth", "ft")
    # The dome is all above sea level, and has a crest south of the main faults.
    depth, (x, y) = result.map().ravel(), result.centres().T
    assert -2450 < np.nanmin(depth) < np.nanmax(depth) < -1100
    crest = np.nanargmin(np.where(y < 960_000, depth, np.nan))
    assert np.hypot(x[crest] - 802_300, y[crest] - 953_000) < 1500


def test_the_north_sea_from_a_regulators_tables(lab, shared):
    """The heads state their datum and their two UTM zones, and give their places in degrees too."""
    folder = shared / "data/northsea"
    heads, tops = (imported(lab, folder / f"{name}.csv", None)["OUTPUT"] for name in ("heads", "tops"))
    result = lab.run("locatetops", "OUTPUT", INPUT=tops, HEADS=heads, SURFACES="BALDER FM")
    with open(folder / "heads.csv", newline="") as file:
        by_name = {row["wlbWellboreName"]: row for row in csv.DictReader(file)}
    own = [by_name[name] for name in result.values("OUTPUT", "well")]
    degrees = [(float(row["wlbEwDesDeg"]), float(row["wlbNsDecDeg"])) for row in own]
    assert {row["wlbUtmZone"] for row in own} == {"31", "32"}
    assert np.hypot(*(places(result) - transform(degrees, 4230, 23031)).T).max() < 5
    datums = [float(row["wlbKellyBushElevation"]) or np.nan for row in own]
    np.testing.assert_allclose(result.column("OUTPUT", "depth"), result.column("OUTPUT", "md") - datums)
    assert result.warned("deviated")
