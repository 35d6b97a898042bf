"""Lines as input, where a map ends, and data across 180°."""

import numpy as np
import pytest

from support import SET_B
from support.lab import transform

CONE = {"EXTENT": "0,5000,0,5000", "CELL_SIZE": 100}


def rings(with_z, origin=(2500, 2500), epsg=None):
    """Of z = 2000 + r/20, digitised densely on one side and sparsely on the other."""
    turn = np.r_[np.linspace(0, np.pi, 400), np.linspace(np.pi, 2 * np.pi, 40)[1:-1], 0]
    for radius in range(500, 2501, 500):
        xy, z = origin + radius * np.c_[np.cos(turn), np.sin(turn)], 2000 + radius / 20
        xy = xy if epsg is None else transform(xy, 32631, epsg)
        vertices = ", ".join(f"{x!r} {y!r}" + f" {z}" * with_z for x, y in xy.tolist())
        yield f"LINESTRING{' Z' * with_z} ({vertices})", z


def cone_error(result, origin=(2500, 2500)):
    radius = np.hypot(*(result.centres() - origin).T)
    return (result.map().ravel() - 2000 - radius / 20)[(radius > 500) & (radius < 2500)]


def test_contours_with_a_field_or_with_z_give_the_cone(lab):
    lines = lab.layer("LineString", [*rings(False), (None, 1.0)], ["depth"])
    result = lab.run("kriging", "OUTPUT", "OUTPUT_VALIDATION", INPUT=lines, FIELD="depth", **CONE)
    # The contours are 25 m apart, and terraces would be off by 7 m.
    assert np.sqrt(np.mean(cone_error(result) ** 2)) < 1
    assert result.noted("sampled at")
    assert result.warned("1 with no geometry")
    points = [
        (feature.geometry().asPoint(), feature["depth"]) for feature in result.layer("OUTPUT_VALIDATION").getFeatures()
    ]
    assert 300 < len(points) < 4000
    assert max(abs(2000 + point.distance(2500, 2500) / 20 - depth) for point, depth in points) < 0.2
    by_z = lab.run("kriging", "OUTPUT", INPUT=lab.layer("LineStringZ", list(rings(True)), ["unused"]), **CONE)
    np.testing.assert_allclose(by_z.map(), result.map(), atol=1e-3)
    lab.refuses("has no Z. Choose a field", "kriging", INPUT=lines)


def test_contours_in_degrees(lab):
    origin = (500_000, 6_700_000)
    lines = lab.layer("LineString", list(rings(False, origin, 4326)), ["depth"], epsg=4326)
    result = lab.run("kriging", "OUTPUT", INPUT=lines, FIELD="depth", CELL_SIZE=200)
    assert np.sqrt(np.mean(cone_error(result, origin) ** 2)) < 1


def test_a_varying_z_is_taken_at_the_vertices_alone(lab):
    lines = lab.layer("MultiLineStringZ", [("MULTILINESTRING Z ((0 0 1, 900 0 5, 1000 0 2), (0 500 3, 1000 500 4))",)])
    result = lab.run("inversedistance", "OUTPUT_VALIDATION", INPUT=lines)
    assert result.values("OUTPUT_VALIDATION", "observed") == [1, 5, 2, 3, 4]
    points = lab.layer("PointZ", [(f"POINT Z ({x} {y} {z})",) for x, y, z in SET_B])
    result = lab.run("inversedistance", "OUTPUT_VALIDATION", INPUT=points)
    assert result.values("OUTPUT_VALIDATION", "observed") == [z for *_, z in SET_B]
    assert result.warned("geometry's Z")


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("kriging", {"FIELD": "z"}),
        ("sgs", {"FIELD": "z", "REALISATIONS": 1}),
        ("layerthickness", {"FIELDS": ["z"]}),
    ],
)
def test_blanking(lab, name, more):
    job = {"INPUT": lab.points(SET_B), "MODEL": "1 sph(900)", "EXTENT": "-500,1500,-500,1500", "CELL_SIZE": 50} | more
    result = lab.run(name, "OUTPUT", BLANK_BEYOND=300, **job)
    xy = result.centres()
    distance = np.linalg.norm(xy[:, None] - np.array(SET_B)[:, :2], axis=2).min(axis=1)
    np.testing.assert_array_equal(np.isfinite(result.map()).ravel(), distance <= 300)
    inside = np.isfinite(lab.run(name, "OUTPUT", BLANK_OUTSIDE_HULL=True, **job).map()).ravel()
    np.testing.assert_array_equal(inside, ((xy > 0) & (xy < 1000)).all(axis=1))


def test_blanking_that_cannot_work(lab):
    job = {"INPUT": lab.points([(x, 2 * x, x) for x in range(5)]), "FIELD": "z", "MODEL": "1 sph(9)"}
    lab.refuses("one line", "kriging", "OUTPUT", BLANK_OUTSIDE_HULL=True, **job)
    lab.refuses("Give a positive", "kriging", "OUTPUT", BLANK_BEYOND=-1, **job)


def test_a_mask_may_keep_every_cell_that_it_touches(lab):
    mask = lab.polygon([(160, 160), (440, 160), (440, 340), (160, 340)])
    job = {"INPUT": lab.points(SET_B), "FIELD": "z", "EXTENT": "0,1000,0,1000", "CELL_SIZE": 100, "MASK": mask}
    cells = [np.isfinite(lab.run("polygonal", "OUTPUT", MASK_CELLS=rule, **job).map()).sum() for rule in (0, 1)]
    assert cells == [2 * 1, 4 * 3]


@pytest.mark.parametrize("west", [179.0, -181.0])
def test_a_seismic_across_180_degrees(lab, west):
    def seismic(longitude, latitude):
        return (longitude % 360 - 180) * 10 + latitude

    raster = lab.surface(seismic, (west, 0.1, 0, -16, 0, -0.1), (20, 20), epsg=4326)
    longitude, latitude = np.random.default_rng(0).uniform((179.1, -17.9), (180.9, -16.1), (20, 2)).T
    wells = lab.points(np.c_[(longitude + 180) % 360 - 180, latitude, 2 * seismic(longitude, latitude)], epsg=4326)
    job = {"INPUT": wells, "FIELD": "z", "SECONDARY": raster, "MODEL": "1 sph(50000)"}
    result = lab.run("externaldrift", "OUTPUT", **job)
    np.testing.assert_allclose(result.map().ravel(), 2 * seismic(*result.centres().T), atol=1e-3)
    assert not result.warned("Left out")
    corners = np.array([(179.5, -17.5), (-179.5, -17.5), (-179.5, -16.5), (179.5, -16.5)])
    outline = lab.polygon(transform(corners, 4326, 32760).tolist(), epsg=32760)
    assert np.isfinite(lab.run("externaldrift", "OUTPUT", MASK=outline, **job).map()).sum() == 100
    assert 10 <= lab.run("externaldrift", "OUTPUT", EXTENT=outline, **job).map().shape[1] <= 12


def test_outliers_may_be_left_out(lab):
    xy = np.random.default_rng(1).uniform(0, 10_000, (60, 2))
    rows = np.c_[xy, 2000 + 40 * np.sin(xy[:, 0] / 2000) * np.cos(xy[:, 1] / 3000)]
    job = {"FIELD": "z", "EXTENT": "0,10000,0,10000", "CELL_SIZE": 500}
    without = lab.run("kriging", "OUTPUT", INPUT=lab.points(rows[1:]), OUTLIERS=1, **job)
    rows[0, 2] *= 3.28
    assert lab.run("kriging", INPUT=lab.points(rows), **job).warned("outliers", "feature 1 ")
    result = lab.run("kriging", "OUTPUT", INPUT=lab.points(rows), OUTLIERS=1, **job)
    assert result.warned("Left out as outliers: feature 1.")
    np.testing.assert_array_equal(result.map(), without.map())


@pytest.mark.parametrize("algorithm", ["kriging", "sgs"])
@pytest.mark.parametrize(("field", "sign"), [("depth", 1), ("elevation", -1), ("value", 1)])
def test_bad_datums_are_left_out_of_a_surface_by_default(lab, algorithm, field, sign):
    xy = np.random.default_rng(2).uniform(0, 10_000, (120, 2))
    depths = 2000 + 60 * np.sin(xy[:, 0] / 2000) * np.cos(xy[:, 1] / 3000)
    job = {"FIELD": field, "EXTENT": "0,10000,0,10000", "CELL_SIZE": 1000}
    job |= {"SEED": 1, "REALISATIONS": 1} if algorithm == "sgs" else {}
    sound = lab.run(algorithm, "OUTPUT", INPUT=lab.points(np.c_[xy, sign * depths][3:], [field]), **job)
    depths[:3] += (150, -400, 300)
    result = lab.run(algorithm, "OUTPUT", INPUT=lab.points(np.c_[xy, sign * depths], [field]), **job)
    assert result.warned("Left out as outliers", "feature 1 (", "feature 2 (", "feature 3 (")
    np.testing.assert_array_equal(result.bands(), sound.bands())


@pytest.mark.parametrize(("field", "change", "stays"), [("depth", -1, True), ("depth", 1, False), ("perm", 1, True)])
def test_a_lone_high_and_an_extreme_property_stay_in_the_map(lab, field, change, stays):
    random = np.random.default_rng(3)
    xy = np.r_[[(7500, 5500)], random.uniform(0, 10_000, (150, 2))]
    values = 1500 + 1000 * (xy[:, 0] > 3000) + random.normal(0, 40, len(xy))
    values[0] += 600 * change
    job = {"FIELD": field, "EXTENT": "0,10000,0,10000", "CELL_SIZE": 1000}
    result = lab.run("kriging", "OUTPUT", INPUT=lab.points(np.c_[xy, values], [field]), **job)
    assert result.warned("outliers", "feature 1")
    assert result.map()[4, 7] == pytest.approx(values[0] if stays else 2500, abs=100)
