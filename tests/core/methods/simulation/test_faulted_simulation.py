"""Realisations among faults."""

import pickle

import numpy as np
import pytest

from stratakrig.core import Fault, Grid, InputError, Kriging, Layer, Raster, Samples, Simulation
from stratakrig.core.layers.simulation import LayerSimulation
from support import QUIET
from support.faulted import ACROSS, SHORT, SQUARE, east_of, network, scattered, smooth, stepped

XY, CENTRES = scattered(50), SQUARE.centres()
WELLS, TRUTH = Samples(XY, stepped(XY)), stepped(CENTRES).reshape(SQUARE.shape)
MODEL = "0.01 nug + 200 mat(1200 nu=1.5)"


def simulation(wells=WELLS, model=None, traces=(ACROSS,), grid=SQUARE, progress=QUIET, **options):
    return Simulation(wells, grid, model, seed=1, faults=network(*traces), progress=progress, **options)


def steps_across(stack, faults):
    """From each cell to the next column's, where a fault parts them, and where none does."""
    cut, steps = faults.cut_links(SQUARE)[0], np.diff(stack, axis=-1)
    return steps[..., cut], steps[..., ~cut]


@pytest.mark.parametrize(
    ("traces", "options"),
    [
        ((ACROSS, SHORT), {}),
        ((ACROSS, SHORT), {"mean": 2020}),
        ((Fault(ACROSS, throw=30, downthrown="right"), SHORT), {}),
    ],
)
def test_the_realisations_have_the_faulted_kriged_map_and_its_variance(traces, options):
    grid, wells = Grid(0, 1000, 50, 50, 20, 20), WELLS.take(np.arange(20))
    stack = simulation(wells, MODEL, traces, grid, transform=False, **options).draw(640, progress=QUIET)
    method = {"method": "simple"} if options else {}
    kriging = Kriging(wells, MODEL, faults=network(*traces), progress=QUIET, **method, **options)
    kriged = kriging.on_grid(grid, progress=QUIET)
    # Chance alone gives 0.04 and 0.03.
    assert np.sqrt(np.mean((stack.mean(axis=0) - kriged.estimate) ** 2 / kriged.variance)) < 0.09
    assert np.sqrt(np.mean(np.log(stack.var(axis=0) / kriged.variance) ** 2)) / 2 < 0.07


@pytest.mark.parametrize("options", [{}, {"textbook": True, "transform": False}, {"model": "1 mat(1500 nu=2.5)"}])
def test_each_realisation_has_a_clean_step(options, log):
    stack = simulation(progress=log.progress, **options).draw(16, progress=QUIET)
    across, elsewhere = steps_across(stack, network(ACROSS))
    assert np.median(across) == pytest.approx(40, abs=3)
    assert np.percentile(np.abs(elsewhere), 99.9) < 5
    assert np.sqrt(np.mean((stack.mean(axis=0) - TRUTH) ** 2)) < 1.5
    assert log.noted("step at the faults")
    assert not log.warned("outliers")


def test_a_step_dies_at_the_tips_and_leaves_no_ray():
    trace = np.array([(500.0, 250), (500, 750)])
    stack = simulation(None, "1 mat(900 nu=2.5)", [trace]).draw(200, progress=QUIET)
    sizes = np.sqrt(np.mean(np.diff(stack, axis=2) ** 2, axis=0))
    on_line, usual = sizes[:, 19], np.median(sizes)
    assert on_line[15:25].min() > 4 * usual
    assert on_line[[10, 29]].max() < 0.45 * on_line.max()
    assert on_line[np.r_[:9, 31:40]].max() < 1.3 * usual


def test_a_given_throw_is_used_with_defaults(log):
    wells, fault = WELLS.take(np.arange(6)), Fault(ACROSS, throw=40, downthrown="right")
    stack = simulation(wells, traces=[fault], progress=log.progress).draw(32, progress=QUIET)
    assert np.median(np.diff(stack[:, 20]).max(axis=1)) == pytest.approx(40, abs=4)
    assert not log.warned("throw")


def test_a_seismic_that_carries_the_throw_leaves_little_to_add():
    time = Raster(TRUTH / 1.3, SQUARE.geotransform, "time")
    xy = CENTRES[np.random.default_rng(0).choice(len(CENTRES), 30, replace=False)]
    wells = Samples(xy, stepped(xy) + np.sin(xy[:, 1] / 150))
    stack = simulation(wells, secondary=time).draw(16, progress=QUIET)
    assert np.median(steps_across(stack, network(ACROSS))[0]) == pytest.approx(40, abs=2)


def test_wells_are_honoured_and_one_on_a_trace_is_named(log):
    cells = np.random.default_rng(0).choice(len(CENTRES), 30, replace=False)
    xy = np.vstack([CENTRES[cells] + 1e-3, ACROSS[1]])
    stack = simulation(Samples(xy, stepped(xy)), progress=log.progress).draw(8, progress=QUIET)
    np.testing.assert_allclose(stack.reshape(8, -1)[:, cells] - stepped(xy[:-1]), 0, atol=0.3)
    assert log.warned("On a fault", "sample 30")


def test_a_realisation_depends_only_on_its_number_and_the_throws_widen_the_range():
    made = simulation(WELLS.take(np.arange(8)), traces=(ACROSS, SHORT))
    stack = made.draw(20, threads=2, progress=QUIET)
    assert (made.draw(3, threads=1, progress=QUIET) == stack[:3]).all()
    assert pickle.loads(pickle.dumps(made.plan)).draws(range(1))[0].throws.any()
    assert list(made.range_sources())[:3] == ["gaps", "throws", "mean"]


def test_a_layer_thickens_across_a_growth_fault_and_another_still_pinches_out():
    def thicknesses(xy):
        return 10 + (smooth(xy) - 2000) / 5 + 15 * east_of(xy), np.maximum(smooth(xy) - 2000, 0)

    layers = [Layer(name, Samples(XY, values)) for name, values in zip("ab", thicknesses(XY))]
    stack = LayerSimulation(layers, SQUARE, seed=1, faults=network(ACROSS), progress=QUIET).draw(16, progress=QUIET)
    truth = np.reshape(thicknesses(CENTRES), (2, *SQUARE.shape))
    np.testing.assert_allclose(np.median(steps_across(stack - truth, network(ACROSS))[0], axis=(0, 2)), 0, atol=1.5)
    assert np.mean(stack[:, 1] == 0) == pytest.approx(np.mean(truth[1] == 0), abs=0.05)


def test_blocks_need_wells_for_their_levels_and_one_with_none_is_empty(log):
    faults, west = network(ACROSS, independent_blocks=True), WELLS.take(~east_of(XY))
    stack = Simulation(west, SQUARE, seed=1, faults=faults, progress=log.progress).draw(4, progress=QUIET)
    assert np.isnan(stack[0]).ravel().tolist() == east_of(CENTRES).tolist()
    assert log.warned("their fault block has no well")
    with pytest.raises(InputError, match="need at least 5 wells"):
        Simulation(WELLS.take(np.arange(4)), SQUARE, faults=faults, progress=QUIET)


@pytest.mark.parametrize("options", [{}, {"textbook": True}, {"model": "1 mat(900 nu=1.5)"}])
def test_independent_blocks_have_levels_of_their_own(options):
    faults = network(ACROSS, Fault(SHORT, throw=0), independent_blocks=True)
    stack = Simulation(WELLS, SQUARE, seed=1, faults=faults, progress=QUIET, **options).draw(16, progress=QUIET)
    assert np.median(steps_across(stack, network(ACROSS))[0]) == pytest.approx(40, abs=5)
    assert np.sqrt(np.mean((stack.mean(axis=0) - TRUTH) ** 2)) < 3


def test_a_given_throw_holds_in_a_skewed_value():
    west = XY[~east_of(XY)]
    wells, fault = Samples(west, np.exp((smooth(west) - 1970) / 12)), Fault(ACROSS, throw=20, downthrown="right")
    stack = simulation(wells, traces=[fault]).draw(64, progress=QUIET)
    assert np.median(np.diff(stack[:, 20])[:, 20]) == pytest.approx(20, rel=0.2)
    assert stack.min() > 0


@pytest.mark.parametrize("carried", [0, 25, 40])
@pytest.mark.parametrize("use", ["drift", "collocated", "local mean"])
def test_a_given_throw_is_not_added_to_the_seismics_own(carried, use):
    fine, west = Grid(0, 1000, 5, 5, 200, 200), XY[~east_of(XY)][:12]
    seismic = Raster(stepped(fine.centres(), carried).reshape(fine.shape), fine.geotransform)
    wells, fault = Samples(west, smooth(west) + np.sin(west[:, 1] / 90)), Fault(ACROSS, throw=40, downthrown="right")
    stack = simulation(wells, traces=[fault], secondary=seismic, use=use).draw(32, progress=QUIET)
    assert np.median(np.diff(stack[:, 20])[:, 20]) == pytest.approx(40, abs=4)


@pytest.mark.parametrize("wells", [None, WELLS.take(np.arange(2))])
def test_a_given_throw_needs_no_wells(wells):
    fault = Fault(ACROSS, throw=40, downthrown="right")
    stack = simulation(wells, MODEL, [fault], transform=False).draw(32, progress=QUIET)
    assert np.median(np.diff(stack[:, 20])[:, 20]) == pytest.approx(40, abs=3)


def test_a_given_side_holds_in_every_realisation():
    west = WELLS.take(~east_of(XY))
    for side, sign in (("right", 1), ("left", -1)):
        stack = simulation(west, "0.001 nug + 200 mat(2500 nu=2.5)", [Fault(ACROSS, downthrown=side)], transform=False)
        steps = np.diff(stack.draw(32, progress=QUIET)[:, 20])
        assert (sign * (steps[:, 20] - (steps[:, 19] + steps[:, 21]) / 2) > -0.3).all()
