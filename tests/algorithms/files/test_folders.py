"""Many wells' files as one table."""

import numpy as np
import pytest

from stratakrig.core import InputError, read_table
from support import QUIET


def imported(lab, folder, epsg):
    return lab.run("importpoints", "OUTPUT", FOLDER=str(folder), CRS=f"EPSG:{epsg}")


def test_volve_surveys(lab, shared):
    folder = shared / "data/volve/surveys"
    result = imported(lab, folder, 23031)
    rows = np.vstack([np.loadtxt(path, skiprows=2) for path in sorted(folder.iterdir())])
    np.testing.assert_array_equal(
        np.transpose([result.column("OUTPUT", name) for name in ("md", "inclination", "azimuth")]), rows[:, :3]
    )
    wells = list(dict.fromkeys(result.values("OUTPUT", "well")))
    assert (wells, result.log.warnings) == (["F-11_B", "F-12", "F-14", "F-15D", "F-1_C", "F-4"], [])


def test_volve_logs_are_placed_by_metres_or_by_degrees(lab, shared):
    result = imported(lab, shared / "data/volve/logs", 23031)
    heads = {row["well"]: tuple(row.geometry().asPoint()) for row in result.layer("OUTPUT").getFeatures()}
    assert heads["15/9-F-12"] == (435050.17, 6478574.7)
    # The first station of the operator's survey.
    assert heads["15/9-F-11 B"] == pytest.approx((435049.095, 6478568.172), abs=1)
    assert result.warned("Placed by longitude and latitude")


def test_volve_picks(lab, shared):
    path = shared / "data/volve/Well_picks_Volve_v1.dat"
    result = lab.run("importpoints", "OUTPUT", INPUT=str(path), CRS="EPSG:23031")
    lines = [line for line in path.read_text().splitlines() if line.startswith("  NO ")]
    assert result.values("OUTPUT", "Surface name") == [line[27:67].strip() for line in lines]
    np.testing.assert_array_equal(result.column("OUTPUT", "MD"), [float(line[78:86]) for line in lines])


def test_drogon_wells(shared):
    folder = shared / "data/drogon/wells"
    table = read_table(folder, progress=QUIET)
    columns, path = dict(zip(table.names, table.columns)), folder / "55_33-A-4.rmswell"
    rows, own = np.loadtxt(path, skiprows=18), np.array(columns["well"]) == "55_33-A-4"
    assert len(set(columns["well"])) == 9
    np.testing.assert_array_equal(np.c_[table.xy, columns["tvdss"], columns["MDepth"]][own], rows[:, :4])
    np.testing.assert_array_equal(columns["PHIT"][own], np.where(rows[:, 4] == -999, np.nan, rows[:, 4]))


def las(well, depth, porosity, rows):
    return f"~V\nVERS. 2.0 :\n~W\nNULL. -999.25 :\nWELL. {well} :\n~C\n{depth} :\n{porosity} :\n~A\n" + "".join(
        f"{md} {value}\n" for md, value in rows
    )


def test_logs_in_other_units_are_converted_and_other_files_are_named(lab):
    folder = lab.folder / "logs"
    folder.mkdir()
    (folder / "a.las").write_text(las("A", "DEPT.M", "PHI.V/V", [(300, 0.2), (301, 0.1)]))
    (folder / "b.las").write_text(las("B", "DEPTH.F", "phi.%", [(1000, 25), (1010, -999.25)]))
    (folder / "report.pdf").write_bytes(b"%PDF\0\1\2")
    result = imported(lab, folder, 32631)
    assert result.values("OUTPUT", "well") == ["A", "A", "B", "B"]
    np.testing.assert_allclose(result.column("OUTPUT", "DEPT"), [300, 301, 304.8, 307.848])
    np.testing.assert_allclose(result.column("OUTPUT", "PHI"), [0.2, 0.1, 0.25, np.nan])
    assert result.warned("from ft to m in: b.las")
    assert result.warned("report.pdf is skipped")
    lab.refuses("Give either", "importpoints")


def folder_of(tmp_path, log, **files):
    for name, text in files.items():
        (tmp_path / f"{name}.las").write_text(text)
    table = read_table(tmp_path, progress=log.progress)
    return {name: list(column) for name, column in zip(table.names, table.columns)}


def test_every_depth_of_a_log_is_in_its_depth_unit(tmp_path, log):
    columns = folder_of(tmp_path, log, a=las("A", "DEPT.F", "TVDSS.M", [(1000, 304.8), (1010, 307.848)]))
    assert (columns["TVDSS"], columns["depth_unit"]) == (pytest.approx([1000, 1010]), ["ft", "ft"])
    columns = folder_of(
        tmp_path, log, a=las("A", "DEPT..1IN", "GR.", [(120_000, 5)]), b=las("B", "TVD.M", "GR.", [(9, 5)])
    )
    np.testing.assert_allclose([columns["DEPT"], columns["TVD"]], [[304.8, np.nan], [np.nan, 9]])
    assert folder_of(tmp_path, log, a=las("A", "DEPT.F", "RT.", [(1, 5)]))["RT"][0] == 5
    with pytest.raises(InputError, match="“FATH”, which is not known"):
        folder_of(tmp_path, log, a=las("A", "DEPT.FATH", "GR.", [(1, 5)]))


@pytest.mark.parametrize("unit", ["", "V/V", "PU"])
def test_a_percentage_among_fractions(tmp_path, log, unit):
    files = {"a": las("A", "DEPT.M", f"PHIF.{unit}", [(1, 25), (2, 1)]), "b": las("B", "DEPT.M", "PHIF.", [(1, 0.2)])}
    assert folder_of(tmp_path, log, **files)["PHIF"] == pytest.approx([0.25, 0.01, 0.2])
    assert log.warned("from % to v/v in: a.las")


@pytest.mark.parametrize(
    ("first", "second", "wells"),
    [
        ("UWI. 15-051-20001", "UWI. 15-051-20002", ["15-051-20001", "15-051-20002"]),
        ("UWI. 15-051-20001", "UWI. 15051200010000", ["Smith"] * 2),
        ("X. 500000 :\nY. 6200000", "X. 503000 :\nY. 6200000", ["a", "b"]),
    ],
)
def test_one_name_for_two_wells(tmp_path, log, first, second, wells):
    files = {name: las(f"Smith :\n{more}", "DEPT.M", "GR.", [(1, 5)]) for name, more in zip("ab", (first, second))}
    assert folder_of(tmp_path, log, **files)["well"] == wells
