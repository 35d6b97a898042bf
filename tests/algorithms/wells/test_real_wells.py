"""Wells as their files describe them, from text to located tops and zone averages. Every path has a closed form."""

import numpy as np
import pytest

from support.lab import Failed, transform

X, Y, FOOT, COSINE = 500_000, 6_000_000, 0.3048, 0.8
ANGLE = np.degrees(np.arccos(COSINE))
HEADS = f"well,x,y,KB (m),GL (m)\nQ-7,{X},{Y},25,19\n"
TOPS = "well,surface,MD (m)\nQ-7,Alder,1000\n"
# A straight hole to the east: its top is 600 m from the head, and 800 m below the datum.
SLANT = f"well,MD (m),inc,azi\nQ-7,0,{ANGLE},90\nQ-7,1500,{ANGLE},90\n"
SLANTED = [600, 0, 775]


def imported(lab, text, name="", epsg=32631):
    path = lab.folder / (name or lab.path(".csv"))
    path.write_text(text, encoding="utf-8")
    return lab.run("importpoints", "OUTPUT", INPUT=str(path), CRS=f"EPSG:{epsg}")["OUTPUT"]


def locate(lab, surveys=SLANT, tops=TOPS, heads=HEADS, epsg=32631, name="", **options):
    if surveys:
        options["SURVEYS"] = imported(lab, surveys, name, epsg)
    tables = {"INPUT": imported(lab, tops, epsg=epsg), "HEADS": imported(lab, heads, epsg=epsg)}
    return lab.run("locatetops", "OUTPUT", "OUTPUT_PATHS", "OUTPUT_TOPS", **tables, **options)


def found(result, head=(X, Y)):
    """East and north of the head, and the depth in metres."""
    shapes = [one.geometry() for one in result.layer("OUTPUT").getFeatures()]
    xy = np.array([(np.nan, np.nan) if one.isEmpty() else tuple(one.asPoint()) for one in shapes]) - head
    return np.c_[xy, result.column("OUTPUT", "depth") * (FOOT if result.values("OUTPUT", "unit")[0] == "ft" else 1)]


def stations(header, row, depths=(0, 700, 1500)):
    return header + "\n" + "".join(f"Q-7,{','.join(map(str, row(md)))}\n" for md in depths)


SURVEYS = {
    "a row of units": stations("well,md,inc,azi\n,ftKB,deg,deg", lambda md: (md / FOOT, ANGLE, 90)),
    "a suffix": stations("well,MD_ftKB,inc,azi", lambda md: (md / FOOT, ANGLE, 90)),
    "a title": stations("Depths are in feet\nwell,md,inc,azi", lambda md: (md / FOOT, ANGLE, 90)),
    "radians": stations("well,md,inc,azi\n,m,rad,rad", lambda md: (md, np.radians(ANGLE), np.pi / 2)),
    "cells": stations("well,md,inc,azi", lambda md: (f"{md / 1000} km", f"{ANGLE}°", "100 gon")),
    "several norths": stations("well,md,inc,Azimuth (mag),Azimuth (grid)", lambda md: (md, ANGLE, 80, 90)),
    "dips": stations("hole_id,depth,bearing,dip", lambda md: (md, 90, ANGLE - 90), (30, 1500)),
    "dips as inclinations": stations("well,md,inclination,azimuth", lambda md: (md, ANGLE - 90, 90)),
    "positions": stations("well,md,x,y,z", lambda md: (md, X + 0.6 * md, Y, 25 - 0.8 * md)),
    "positions alone": stations("well,x,y,tvdss", lambda md: (X + 0.6 * md, Y, 0.8 * md - 25)),
    "offsets": stations("well,md,dx,dy,TVD (m)", lambda md: (md, 3 + 0.6 * md, 2, 0.8 * md)),
    "offsets as east and north": stations("well,md,North,East,tvd", lambda md: (md, 0, 0.6 * md, 0.8 * md)),
    "positions from the sea": stations(
        "well,md,x,y,TVD\n,m,m,m,m MSL", lambda md: (md, X + 0.6 * md, Y, 0.8 * md - 25)
    ),
    "depths from the sea": stations("well,MD (m MSL),inc,azi", lambda md: (md - 25, ANGLE, 90)),
    "a bore that the tops do not name": stations("well,wellbore,md,inc,azi", lambda md: ("ST1", md, ANGLE, 90)),
}


@pytest.mark.parametrize("name", SURVEYS)
def test_one_survey_in_many_forms(lab, name):
    result = locate(lab, SURVEYS[name])
    np.testing.assert_allclose(found(result), [SLANTED], atol=0.01)
    assert result.log.warnings == []


@pytest.mark.parametrize("name", ["Q-7_SURV.csv", "dev_Q7.txt", "q-07 final survey 2021-05-04.csv"])
def test_a_survey_named_by_its_file(lab, name):
    result = locate(lab, f"depth,dip,azim\n0,{ANGLE - 90},90\n1500,{ANGLE - 90},90\n", name=name)
    np.testing.assert_allclose(found(result), [SLANTED], atol=0.01)


@pytest.mark.parametrize(
    "tops",
    [
        f"# Unit in depth: ft\nVERSION 2\nBEGIN HEADER\nMD\nSurface\nWell\nEND HEADER\n{1000 / FOOT} Alder Q-7\n",
        "well,surface,MD (mSS)\nQ-7,Alder,975\n",
        "well,surface,Depth (m bgl)\nQ-7,Alder,994\n",
        "well,surface,MD (m),depth reference\nQ-7,Alder,994,GL\n",
        "well,surface,Depth (m TVDSS)\nQ-7,Alder,-775\n",
        "well,surface,Top (m TVD)\nQ-7,Alder,800\n",
        "well,surface,md\nQ-7,Alder,1 km\n",
        "Depths are measured from ground level\nwell,surface,MD (m)\nQ-7,Alder,994\n",
        "well,Formation top,MD below MSL,MD unit\nQ-7,Alder,97500,cm\n",
        f"well,surface,md,unit\nQ-7,Alder,{1000 / FOOT},ftKB\n",
        "wlbName,lsuTopDepth,lsuBottomDepth,lsuName,lsuLevel\nQ-7,1000,1100,ALDER FM,FORMATION\n",
        "Wellbore name,Top depth [m],Lithostrat. unit,Level\nQ-7,1000,ALDER FM,FORMATION\n",
        "POÇO;UNIDADE;TOPO;BASE\nQ-7;Alder;1000;1100\n",
    ],
    ids=range(13),
)
def test_one_top_in_many_forms(lab, tops):
    result = locate(lab, tops=tops)
    np.testing.assert_allclose(found(result), [SLANTED], atol=0.01)
    assert result.log.warnings == []


def test_a_field_with_the_unit_of_the_datum(lab):
    result = locate(lab, heads=f"well,x,y,KB,Elevation UOM\nQ-7,{X},{Y},{25 / FOOT},FT\n", SURVEY_UNIT=1)
    np.testing.assert_allclose(found(result), [SLANTED], atol=0.01)


def test_units_in_the_cells_of_a_layer_that_was_not_imported(lab):
    rows = [
        (None, "Q-7", "Alder", "1000 m"),
        (None, "Q-7", "Birch", f"{1250 / FOOT} ft"),
        (None, "Q-7", "Cedar", "1500 m"),
    ]
    tops = lab.layer("None", rows, ["well:string", "surface:string", "md:string"])
    result = lab.run("locatetops", "OUTPUT", INPUT=tops, HEADS=imported(lab, HEADS))
    np.testing.assert_allclose(found(result)[:, 2], [975, 1225, 1475])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"tops": "well,surface,MD\n,,[chains]\nQ-7,Alder,50\n"}, "“chains”, which is not known"),
        ({"tops": "well,surface,MD\nQ-7,Alder,500 fathoms\n"}, "“fathoms”, which is not known"),
        ({"tops": "well,surface,Depth (ms)\nQ-7,Alder,500\n"}, "it is a time"),
        ({"tops": "well,surface,MD\nQ-7,Alder,deep\n"}, "not a number, such as “deep”"),
        ({"surveys": "well,md,azi,dip\nQ-7,0,0,0\nQ-7,900,0,30\n"}, "horizontal or from the vertical"),
        ({"surveys": f"well,md,x,y,tvd\nQ-7,0,{X},{Y},0\nQ-7,1000,{X},{Y},3280\n"}, "positions do not fit"),
        ({"surveys": stations("well,md,inc,azi", lambda md: (md, md % 20, 0), range(0, 200, 10))}, "mixed two holes"),
    ],
    ids=range(7),
)
def test_refusals_name_the_cause(lab, tables, message):
    with pytest.raises(Failed, match=message):
        locate(lab, **tables)


def test_what_a_table_states_wins_and_a_guess_is_remembered(lab):
    result = locate(lab, DEPTH_UNIT=2, NORTH=2, surveys=SLANT.replace("azi", "azim_gn"))
    np.testing.assert_allclose(found(result), [SLANTED], atol=0.01)
    assert result.warned("DEPTH_UNIT) does not apply")
    assert result.warned("NORTH) does not apply")
    result = locate(lab, "", TOPS.replace(" (m)", ""), HEADS.replace(" (m)", ""))
    assert result.warned("taken in m", "DEPTH_UNIT")
    assert int(result.values("OUTPUT", "unit_guess")[0]) == 1


@pytest.mark.parametrize(
    "survey",
    [
        f"Well: Q-7\nKB: {55 / FOOT} ft\nMD (m),inc,azi\n0,{ANGLE},90\n1500,{ANGLE},90\n",
        stations("well,md,inc,azi,tvdss", lambda md: (md, ANGLE, 90, 0.8 * md - 55)),
    ],
)
def test_a_survey_with_a_datum_of_its_own(lab, survey):
    result = locate(lab, survey)
    np.testing.assert_allclose(found(result), [[600, 0, 745]], atol=0.01)
    assert result.warned("another datum", "Q-7 (55, not 25)")
    result = locate(lab, survey, heads=f"well,x,y\nQ-7,{X},{Y}\n")
    np.testing.assert_allclose(found(result), [[600, 0, 745]], atol=0.01)


@pytest.mark.parametrize(("epsg", "head", "east"), [(2053, (1e3, 2.9e6), (-600, 0)), (2065, (1.1e6, 7e5), (0, -600))])
def test_grids_that_count_to_the_west_and_south(lab, epsg, head, east):
    result = locate(lab, heads=f"well,x,y,KB (m)\nQ-7,{head[0]},{head[1]},25\n", epsg=epsg, NORTH=1)
    np.testing.assert_allclose(found(result, head), [[*east, 775]], atol=0.01)


@pytest.mark.parametrize(
    ("fields", "holes", "more_heads"),
    [
        ("well", ("Q-7", "Q-7 ST1", "Q-7 ST2"), ""),
        ("well", ("Q-7", "Q-7 A", "Q-7 B"), f"Q-7 A,{X},{Y},25,19\nQ-7 B,{X},{Y},25,19\n"),
        ("well,sidetrack", ("Q-7,0", "Q-7,1", "Q-7,2"), ""),
        ("well,wellbore", ("Q-7,Q-7", "Q-7,Q-7 A", "Q-7,Q-7 B"), ""),
    ],
)
def test_a_sidetrack_of_a_sidetrack(lab, fields, holes, more_heads):
    """The first leaves at 600 and turns upright in a circle. The second leaves it at 1200, straight down."""
    rows = [(0, 0, ANGLE), (0, 1500, ANGLE), (1, 600, ANGLE), (1, 1100, 0), (1, 1300, 0), (2, 1200, 0), (2, 2000, 0)]
    surveys = f"{fields},md,inc,azi\n" + "".join(f"{holes[hole]},{md},{inc},90\n" for hole, md, inc in rows[::-1])
    picks = (0, 1000), (1, 500), (2, 2000)
    tops = f"{fields},surface,MD (m)\n" + "".join(f"{holes[hole]},Alder,{md}\n" for hole, md in picks)
    result, radius = locate(lab, surveys, tops, HEADS + more_heads), 500 / np.radians(ANGLE)
    expected = [SLANTED, [300, 0, 375], [360 + radius * 0.2, 0, 455 + radius * 0.6 + 900]]
    np.testing.assert_allclose(found(result), expected, atol=0.01)
    assert result.warned("as its sidetrack", "2 wells")
    assert len(result.log.warnings) == 1


def test_wells_with_no_survey(lab):
    heads = "well,x,y,KB (m),TD,Final TVD,Max inclination\n" + "".join(
        f"{name},{X},{Y},25,2000,{tvd},{angle}\n"
        for name, tvd, angle in (("upright", 1998, 40), ("short", 1700, ""), ("tilted", "", 35), ("own", 1700, ""))
    )
    tops = "well,surface,md,tvdss\nupright,A,1000,\nshort,A,1000,\ntilted,A,1000,\nown,A,1000,-775\nown ST1,A,900,\n"
    result = locate(lab, "", tops, heads)
    np.testing.assert_allclose(found(result)[:, 2], [975, 975, 975, 775, np.nan])
    assert result.warned("deviated", "2 wells: short (by up to 300 m), tilted (inclined by up to 35°)")
    assert result.warned("positions that its tops state", "own")
    assert result.column("OUTPUT", "td_depth")[1] == 1675
    assert result.values("OUTPUT_TOPS", "well") == ["upright", "tilted", "own"]


def test_maps_leave_out_the_tops_that_are_too_deep_for_want_of_a_survey(lab):
    places = [(0, 0), (900, 0), (0, 900), (900, 900), (450, 450)]
    heads = "well,x,y,KB (m),TD,Final TVD\n" + "".join(
        f"W{n},{X + x},{Y + y},0,2000,{1600 if n == 4 else 2000}\n" for n, (x, y) in enumerate(places)
    )
    tops = "well,surface,md (m)\n" + "".join(f"W{n},A,{200 + n}\nW{n},B,{1000 + 30 * (n == 4)}\n" for n in range(5))
    located = locate(lab, "", tops, heads)
    assert np.nansum(located.column("OUTPUT", "too_deep_by")) == round(400 * (1030 / 2000) ** 3)
    mapped = lab.run("mapsurfaces", "OUTPUT", INPUT=located["OUTPUT"], CELL_SIZE=100)
    assert mapped.warned("no survey", "B in W4.")
    np.testing.assert_allclose(mapped.bands()[1], 1000, atol=5)
    assert lab.run("topstothickness", "OUTPUT", INPUT=located["OUTPUT"]).warned("no survey", "B in W4.")


@pytest.mark.parametrize(
    ("datums", "odd"), [((600, 604, 1975), 2), ((25, 31, 250, 23, 82), 2), ((400, 520, 700, 610), None)]
)
def test_a_datum_out_of_line(lab, datums, odd):
    heads = "well,x,y,KB (m)\n" + "".join(f"W{n},{X + 900 * n},{Y},{datum}\n" for n, datum in enumerate(datums))
    result = locate(lab, "", "well,surface,md\n" + "".join(f"W{n},A,900\n" for n in range(len(datums))), heads)
    assert result.warned("far from those", f"1 well: W{odd}") if odd else not result.warned("far from those")


ZONE = TOPS + "Q-7,Birch,1050\n"
MD = np.arange(980.25, 1070, 0.5)
# 30 m of hole in good rock, then 20 m in poor rock.
POROSITY, SHALE = np.where(MD < 1030, 0.25, 0.05), np.where(MD < 1030, 0.1, 0.7)


def las(index, depths, header="", **curves):
    names = "".join(f"{name.replace('__', '.') if '__' in name else name + '.'} :\n" for name in curves)
    rows = "".join(" ".join(map(str, row)) + "\n" for row in zip(depths, *curves.values()))
    return f"~V\nVERS. 2.0 :\n~W\nWELL. Q-7 :\n{header}~C\n{index}\n{names}~A\n{rows}"


def averages(lab, files, tops=ZONE, with_paths=False, **options):
    folder = lab.folder / "logs"
    folder.mkdir()
    for number, text in enumerate(files):
        (folder / f"{number}.las").write_text(text)
    logs, located = lab.run("importpoints", "OUTPUT", FOLDER=str(folder))["OUTPUT"], locate(lab, tops=tops)
    options |= {"PATHS": located["OUTPUT_PATHS"]} if with_paths else {}
    return lab.run("zoneaverages", "OUTPUT", INPUT=logs, TOPS=located["OUTPUT"], **options)


BOTH = {"PHIE": POROSITY, "VSH": SHALE}
LOGS = {
    "from the rig": [las("TVD.F :", 0.8 * MD / FOOT, **BOTH)],
    "from a rig of its own": [las("DEPT.M : True vertical depth", 0.8 * MD, "EKB.M 25 :\n", **BOTH)],
    "elevations": [las("TVDSS.M :", 25 - 0.8 * MD, **BOTH)],
    "along the hole from the sea": [las("DEPT.M :", MD - 25, "LMF. MSL :\n", **BOTH)],
    "from the ground": [las("DEPT.M :", MD - 6, "LMF. GL :\nEGL.M 19 :\nEKB.M 25 :\n", **BOTH)],
    "two runs, sampled apart": [
        las("DEPT.M :", MD, PHIE=POROSITY),
        las("MD.F :", MD[::2] / FOOT + 0.8, VSH=SHALE[::2]),
    ],
    "two runs, one in percent": [
        las("DEPT.M :", MD[:70], PHIE=100 * POROSITY[:70], VSH=SHALE[:70]),
        las("DEPT.M :", MD[70:], PHIE=POROSITY[70:], VSH=SHALE[70:]),
    ],
}


@pytest.mark.parametrize(("name", "with_paths"), [*((name, False) for name in LOGS), ("from the rig", True)])
def test_one_log_in_many_forms(lab, name, with_paths):
    result = averages(lab, LOGS[name], with_paths=with_paths, CUTOFFS="VSH < 0.4")
    row = [
        result.values("OUTPUT", field)[0] for field in ("gross_thickness", "net_to_gross", "PHIE", "logged", "top_md")
    ]
    assert row == pytest.approx([40, 0.6, 0.25, 1, 1000], abs=0.002)
    assert result.log.warnings == []


@pytest.mark.parametrize(
    ("scale", "cutoff", "warnings"), [(100, "0.4", 1), (1, "40", 1), (1, "40%", 0), (100, "40", 0)]
)
def test_a_cut_off_in_the_other_unit(lab, scale, cutoff, warnings):
    result = averages(lab, [las("DEPT.M :", MD, VSH=scale * SHALE)], CUTOFFS=f"VSH < {cutoff}")
    assert (result.values("OUTPUT", "net_to_gross"), len(result.log.warnings)) == ([0.6], warnings)


def test_saturations_by_any_name_and_a_contact_among_the_tops(lab):
    log = las("DEPT.M :", MD, CPI_PHIE=POROSITY, SW_INDO=SHALE, SONIC=SHALE)
    result = averages(lab, [log], ZONE + "Q-7,Oil-water contact,1020\n")
    assert result.values("OUTPUT", "SW_INDO") == pytest.approx([(7.5 * 0.1 + 1 * 0.7) / 8.5])
    assert result.values("OUTPUT", "SONIC") == pytest.approx([0.34])
    assert result.warned("fluid contacts")


def test_a_wide_table_whose_surfaces_sound_like_datums(lab):
    tops = f"well,Upper SS,Birch (ft)\nQ-7,1000,{1250 / FOOT}\n"
    result = locate(lab, tops=tops, FIELDS=["Upper SS", "Birch"], DEPTH_UNIT=1)
    np.testing.assert_allclose(found(result), [SLANTED, [750, 0, 975]], atol=0.01)
    assert result.values("OUTPUT", "surface") == ["Upper SS", "Birch"]


def test_heads_that_qgis_put_in_one_zone(lab):
    fields = ["well:string", "easting", "northing", "KB (m)", "UTM zone"]
    heads = lab.points([(350_000, Y, "Q-7", 350_000, Y, 25, 32), (X, Y, "Q-8", X, Y, 25, 31)], fields)
    result = lab.run("locatetops", "OUTPUT", INPUT=imported(lab, TOPS), HEADS=heads)
    np.testing.assert_allclose(found(result, transform((350_000, Y), 32632, 32631)), [[0, 0, 975]], atol=0.01)
