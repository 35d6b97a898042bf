"""What the algorithms compute, through `stratakrig.core`'s own names alone."""

import enum
import inspect
import re

import numpy as np
import pytest
from checkout import ROOT

import oracle
from stratakrig import core
from support import QUIET, SET_B, fractional_motion

B, GAMMA, MODEL = np.array(SET_B, dtype=float), oracle.structure("sph", 1, 1500), core.parse_model("1 sph(1500)")
WELLS, GRID = core.Samples(B[:, :2], B[:, 2]), core.Grid(0, 1000, 250, 200, 4, 5)


def test_every_name_has_a_docstring_and_the_manual_names_no_other():
    assert [name for name in core.__all__ if not getattr(core, name).__doc__] == []
    rows = [line.split("|")[2] for line in (ROOT / "docs" / "library.md").read_text().splitlines() if line[:3] == "| `"]
    assert set() < set(re.findall(r"`(\w+)`", " ".join(rows))) <= set(core.__all__)


def named_in(docstring):
    """In backticks, in a list of parameters, or in the docstring of a name whose parameters it says these are."""
    listed = re.findall(r"^    ([\w, ]+):", docstring, re.MULTILINE)
    names = {*re.findall(r"`(\w+)", docstring), *", ".join(listed).split(", ")}
    borrowed = re.findall(r"`(\w+)`", " ".join(re.findall(r"those\s+of\s+(`[^.]*)", docstring)))
    return names.union(*(named_in(inspect.getdoc(getattr(core, one))) for one in borrowed if one in core.__all__))


def undocumented(function, owner=None):
    """A method may lean on its class. `progress` is the same everywhere, and `Progress` describes it."""
    named = named_in(inspect.getdoc(function) or "") | named_in(inspect.getdoc(owner) if owner else "")
    parameters = set(inspect.signature(function).parameters) - {"self", "progress"}
    return sorted(one for one in parameters - named if one[0] != "_")


def test_every_parameter_is_named_in_its_docstring():
    lacking = {}
    for name in core.__all__:
        one = getattr(core, name)
        if inspect.isclass(one) and issubclass(one, (enum.Enum, BaseException)):
            continue
        lacking[name] = undocumented(one)
        for key, method in inspect.getmembers(one, inspect.isroutine) if inspect.isclass(one) else ():
            if key[0] != "_" and getattr(method, "__qualname__", "").endswith(f".{key}") and not hasattr(tuple, key):
                lacking[f"{name}.{key}"] = undocumented(method, one)
    assert {"Grid.covering", "Kriging.on_grid"} < set(lacking)
    assert undocumented(lambda wells, progress: None) == ["wells"]
    assert {name: parameters for name, parameters in lacking.items() if parameters} == {}


def test_kriged_layers_are_the_oracles_scaled_to_its_total():
    upper, lower = B[:, 2], np.array([5.0, 9, 1, 4, 6])
    layers = [core.Layer(name, core.Samples(B[:, :2], z), MODEL) for name, z in (("upper", upper), ("lower", lower))]
    total, mask = core.Layer("total", WELLS.with_values(upper + lower), core.parse_model("1 sph(700)")), np.ones((5, 4))
    mask[0] = False
    maps = core.krige_layers(layers, GRID, total=total, mask=mask, progress=QUIET)
    each, whole = (
        np.array([[oracle.krige(B[:, :2], z, gamma, xy)[0] for xy in GRID.centres()[4:]] for z in values])
        for gamma, values in ((GAMMA, (upper, lower)), (oracle.structure("sph", 1, 700), [upper + lower]))
    )
    expected = each * whole / each.sum(axis=0)
    np.testing.assert_allclose(maps.thicknesses[:, 1:].reshape(2, -1), expected)
    np.testing.assert_allclose(maps.volumes, expected.sum(axis=1) * 250 * 200)
    assert np.isnan(maps.total[0]).all()
    assert len(core.krige_layers(layers, GRID, progress=QUIET).models) == 3


def test_tops_give_thicknesses():
    picks = core.Picks(
        ["a", "a", "a", "b", "b"], ["x", "y", "z", "x", "z"], np.zeros((5, 2)), np.r_[10, 12, 17, 20, 24.0]
    )
    found = core.tops_to_thicknesses(picks, progress=QUIET)
    assert (found.wells, found.surfaces, found.layers.tolist()) == (["a", "b"], ["x", "y", "z"], [[2, 5], [4, 0]])


def test_an_interval_through_a_logarithm():
    kriging = core.KrigingWithUncertainty(WELLS, "1 sph(1500)", transform=core.Transform.LOGARITHM, confidence=0.9)
    estimate, variance = oracle.krige(B[:, :2], np.log(B[:, 2]), GAMMA, np.array([300.0, 200]))
    found = kriging.at([(300, 200)], progress=QUIET).extras
    assert found["interval upper"][0] == pytest.approx(np.exp(estimate + 1.6448536 * variance**0.5))
    assert kriging.kriging.at([(300, 200)], progress=QUIET).estimate[0] == pytest.approx(estimate)


def test_a_summary_is_numpys():
    stack = np.random.default_rng(0).normal(20, 3, (40, *GRID.shape))
    summary = core.summarise_realisations(stack, GRID, threshold=21, above=False, surface=True)
    volumes = np.maximum(21 - stack, 0).sum(axis=(1, 2)) * 250 * 200
    np.testing.assert_allclose(summary.percentiles, np.percentile(stack, [10, 50, 90], axis=0))
    np.testing.assert_allclose(summary.probability, (stack < 21).mean(axis=0))
    np.testing.assert_allclose([summary.low, summary.middle, summary.high], np.percentile(volumes, [10, 50, 90]))
    with pytest.raises(core.InputError, match="shape"):
        core.summarise_realisations(stack[0], GRID)


@pytest.mark.parametrize(
    "kind", [kind for kind in core.GridFormat if kind not in (core.GridFormat.SURFER, core.GridFormat.GXF)]
)
def test_a_grid_file_comes_back(tmp_path, kind):
    cells = np.arange(20.0).reshape(GRID.shape)
    cells[1, 2] = np.nan
    core.write_grid(tmp_path / "map", cells, GRID, kind)
    found = core.read_grid(tmp_path / "map", progress=QUIET)
    np.testing.assert_array_equal(found.values, [cells])
    assert found.raster().geotransform == pytest.approx(GRID.geotransform)


def test_a_table_file(tmp_path):
    (tmp_path / "wells.csv").write_text("well;x;y;z\nA;1,5;2;3\nB;4;5;\n")
    table = core.read_table(tmp_path / "wells.csv")
    assert (table.names[0], table.columns[0], table.xy.tolist()) == ("well", ["A", "B"], [[1.5, 2], [4, 5]])


def test_wells_beside_a_raster_that_is_their_double():
    random, grid = np.random.default_rng(0), core.Grid(0, 30, 1, 1, 30, 30)
    raster = core.Raster(random.normal(size=grid.shape), grid.geotransform)
    xy = grid.centres()[::7]
    wells = core.Samples(xy, raster.sample(xy) / 2)
    assert core.calibrate(wells, [raster])[0].slope == pytest.approx(0.5)
    curves = core.cross_variograms(wells, raster, core.parse_coregionalisation("1: 1 nug; 2: 4 nug; 1x2: 2 nug"))
    np.testing.assert_allclose(curves[0, 1].gamma, 2 * curves[0, 0].gamma)
    # All that is left of noise is the mean of each window.
    filtered = core.filter_raster(raster, "1 nug + 1e-9 sph(5)", window=3, progress=QUIET)
    assert filtered[5, 7] == pytest.approx(raster.cells[4:7, 6:9].mean(), abs=1e-6)


def test_the_variogram_map_of_a_slope():
    xy = core.Grid(0, 9, 1, 1, 9, 9).centres()
    found = core.variogram_map(core.Samples(xy, xy[:, 0]), lag=1, lags=3)
    np.testing.assert_allclose(found.gamma[3, [0, 1, 2, 4, 5, 6]], [4.5, 2, 0.5, 0.5, 2, 4.5])
    assert found.gamma[0, 3] == 0


def test_statistics_of_a_list_and_of_a_log():
    assert core.Distribution([1, 2, 6], [2, 1, 1]).mean == 2.5
    log = core.WellLog("a", np.arange(4096.0), fractional_motion(0.7, 4096, 1), np.zeros(2), 0.0)
    assert core.hurst_exponents([log], progress=QUIET)[0][-1].hurst == pytest.approx(0.7, abs=0.08)
