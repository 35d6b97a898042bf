"""Real data, against gstat's figures and the exhaustive truth."""

import numpy as np
import pytest
from osgeo import gdal
from scipy.spatial import cKDTree

from support.lab import read_bands


def rmse(result, truth):
    return np.sqrt(np.mean((result.map() - read_bands(truth)[0]) ** 2))


def test_meuse_leave_one_out(lab, shared):
    samples = lab.csv_points(shared / "data/meuse/samples.csv", 28992)
    result = lab.run("kriging", "OUTPUT_VALIDATION", INPUT=samples, FIELD="logzinc", MODEL="0.05 nug + 0.59 sph(900)")
    assert np.sqrt(np.mean(result.column("OUTPUT_VALIDATION", "error") ** 2)) == pytest.approx(0.39198, abs=5e-6)


def test_meuse_with_defaults(lab, shared):
    samples, distance = (
        lab.csv_points(shared / "data/meuse/samples.csv", 28992),
        shared / "data/meuse/sqrt_distance.tif",
    )
    result = lab.run(
        "externaldrift", "OUTPUT", "OUTPUT_REPORT", INPUT=samples, FIELD="logzinc", SECONDARY=str(distance)
    )
    assert (np.isnan(result.map()) == np.isnan(read_bands(distance)[0])).all()
    assert 4 < np.nanmin(result.map()) < np.nanmax(result.map()) < 7.8
    assert result["RMSE"] < 0.39198


def test_meuse_from_the_samples_alone_invents_no_highs(lab, shared):
    result = lab.run(
        "kriging", "OUTPUT", INPUT=lab.csv_points(shared / "data/meuse/samples.csv", 28992), FIELD="logzinc"
    )
    assert 4.6 < result.map().min() < result.map().max() < 7.7
    assert result["RMSE"] < 0.39198


def test_porosity_with_defaults(lab, shared):
    folder = shared / "data/porosity"
    wells = lab.csv_points(folder / "wells_30.csv", 32631)
    result = lab.run("externaldrift", "OUTPUT", INPUT=wells, FIELD="porosity", SECONDARY=str(folder / "impedance.tif"))
    assert rmse(result, folder / "true_porosity.tif") < 1.80


def test_walker_lake_beats_gstats_fit(lab, shared):
    samples, truth = lab.csv_points(shared / "data/walker/samples.csv", 32611), shared / "data/walker/true_V.tif"
    assert rmse(lab.run("kriging", "OUTPUT", INPUT=samples, FIELD="V", TEMPLATE=str(truth)), truth) < 149.7


@pytest.mark.parametrize("name", ["cokriging", "collocatedcokriging"])
def test_cokriged_porosity_in_any_units(lab, shared, name):
    folder = shared / "data/porosity"
    job = {"INPUT": lab.csv_points(folder / "wells_30.csv", 32631), "FIELD": "porosity"}
    result = lab.run(name, "OUTPUT", SECONDARY=str(folder / "impedance.tif"), **job)
    assert rmse(result, folder / "true_porosity.tif") < 1.85
    larger = lab.raster(1000 * read_bands(folder / "impedance.tif"), result.geotransform(), kind=gdal.GDT_Float32)
    np.testing.assert_allclose(lab.run(name, "OUTPUT", SECONDARY=larger, **job).map(), result.map(), atol=1e-4)


def test_walker_u_gains_from_v(lab, shared):
    folder = shared / "data/walker"
    job = {"INPUT": lab.csv_points(folder / "samples.csv", 32611), "FIELD": "U", "TEMPLATE": str(folder / "true_V.tif")}
    together, alone = (
        lab.run("cokriging", "OUTPUT", SECONDARY=job["TEMPLATE"], **job),
        lab.run("kriging", "OUTPUT", **job),
    )
    assert rmse(together, folder / "true_U.tif") < 0.7 * rmse(alone, folder / "true_U.tif")


def test_drogon_from_tops_and_time_horizons(lab, shared):
    folder, crs = shared / "data/drogon", "EPSG:32637"
    time = lab.run("importgrid", "OUTPUT", INPUT=str(folder / "time_TopVolantis.poi"), CRS=crs)["OUTPUT"]
    wells = lab.run("topstothickness", "OUTPUT", "OUTPUT_TOPS", INPUT=str(folder / "tops.csv"), TABLE_CRS=crs)
    assert wells.warned("not a vertical thickness", "55_33-A-4")
    assert wells.warned("absent", "55_33-3 (TopTherys)")
    top = lab.run("externaldrift", "OUTPUT", INPUT=wells["OUTPUT_TOPS"], FIELD="TopVolantis", SECONDARY=time)
    layers = lab.run("layerthickness", "OUTPUT", INPUT=wells["OUTPUT"], FIELDS=wells["LAYER_FIELDS"], TEMPLATE=time)
    stack = lab.run("stacklayers", "OUTPUT", SURFACE=top["OUTPUT"], THICKNESSES=[layers["OUTPUT"]])
    for surface, name in zip(stack.bands(), ("TopVolantis", "TopTherys", "TopVolon", "BaseVolantis")):
        x, y, depth = np.loadtxt(folder / f"true_depth_{name}.poi").T
        error = surface.ravel() - depth[cKDTree(np.c_[x, y]).query(stack.centres())[1]]
        assert np.sqrt(np.nanmean(error**2)) < (6.1 if name == "TopVolantis" else 7.5)
