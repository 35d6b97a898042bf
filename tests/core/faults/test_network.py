"""Faults as people draw them."""

import numpy as np
import pytest

import oracle
from stratakrig.core import Fault, Faults, InputError
from stratakrig.core.faults.blocks import Blocks
from stratakrig.core.faults.steps import Steps
from stratakrig.core.faults.throws import throws_for
from support import QUIET
from support.faulted import ACROSS, SHORT, SQUARE, network, random_traces, scattered

POINTS = scattered(60, 7)


def covariance(faults, xy=POINTS):
    throws = throws_for(faults, 100, QUIET)
    surfaces = throws.surfaces(xy, throws.modes, QUIET)
    return surfaces @ surfaces.T


def blocks_of(faults):
    return len(Blocks(faults).distinct(SQUARE.centres() + 0.37, QUIET))


def strip(line, half_width):
    """A fault polygon that tapers to its tips."""
    line = np.column_stack([np.interp(np.linspace(0, len(line) - 1, 41), range(len(line)), axis) for axis in line.T])
    heading = np.gradient(line, axis=0)
    aside = heading[:, ::-1] * [1, -1] / np.hypot(*heading.T)[:, None]
    aside *= half_width * np.sin(np.linspace(0, np.pi, 41))[:, None] ** 0.5
    return np.vstack([line + aside, (line - aside)[-2:0:-1], line[:1] + aside[:1]])


@pytest.mark.parametrize("seed", range(4))
def test_the_surfaces_are_the_oracles_sums_of_angles(seed):
    faults = network(*random_traces(seed))
    throws, xy = throws_for(faults, 100, QUIET), SQUARE.centres() + 0.1
    steps, modes = throws.steps, throws.modes[:, ::5]
    ends = faults.frame.placed(steps.start), faults.frame.placed(steps.end), *np.split(steps.knots @ modes, 2)
    np.testing.assert_allclose(
        throws.surfaces(xy, modes, QUIET)[::53], oracle.step_surface(*ends, xy[::53], 1000), atol=2e-4
    )


def test_groups_of_points_that_share_a_series_give_the_oracles_surface():
    random = np.random.default_rng(0)
    start, xy = random.uniform(0, 1000, (1500, 2)), random.uniform(0, 1000, (20_000, 2))
    end, throws = start + random.normal(0, 8, start.shape), random.normal(size=(len(start), 1))
    found = Steps.uniform(start @ [1, 1j], end @ [1, 1j], throws[:, 0]).at(xy @ [1, 1j], np.ones((1, 1)), QUIET)
    some = xy[::200] @ [[1], [1j]]
    angles = np.angle((end @ [1, 1j] - some) / (start @ [1, 1j] - some))
    np.testing.assert_allclose(found[::200], angles @ throws / (2 * np.pi), atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_covariance_is_valid_and_ignores_how_traces_are_drawn(seed):
    traces = random_traces(seed)
    expected = covariance(network(*traces))
    assert np.linalg.eigvalsh(expected).min() > -1e-10 * expected.max()
    middles = [(one[2] + 2 * one[3]) / 3 for one in traces]
    pieces = [part for one, cut in zip(traces, middles) for part in ([*one[:3], cut], [cut, *one[3:5]], one[:3:-1])]
    far = [SHORT + 3000, SHORT - 1e6]
    for others in ([one[::-1] for one in traces[::-1]], pieces, [*traces, *traces[:3]], [*traces, *far]):
        np.testing.assert_allclose(covariance(network(*others)), expected, atol=1e-5 * expected.max())


def test_a_lone_fault_throws_as_a_sine_and_nothing_leaves_its_tips():
    throws = throws_for(network([(200, 500), (800, 500)]), 400, QUIET)
    x = np.linspace(50, 950, 37)
    above, below = (throws.surfaces(np.c_[x, 0 * x + y], throws.modes, QUIET) for y in (500.001, 499.999))
    jump = (above - below)[:, 0]
    np.testing.assert_allclose(jump / jump[18], np.sin(np.pi * np.clip((x - 200) / 600, 0, 1)), atol=0.01)


@pytest.mark.parametrize("end", [500, 492, 509])
def test_a_fault_that_ends_on_another_keeps_its_throw_and_leaves_no_ray(end, log):
    faults = network([(500, -20), (500, 1020)], [(150, 600), (end, 600)], progress=log.progress)
    assert (end != 500) == any("Mended 1 fault end" in note for note in log.notes)
    around = np.array([500, 600]) + 0.01 * np.array([(-1, 0.2), (-0.2, 1), (-1, -0.2), (0.2, 1), (0.2, -1)])
    matrix = covariance(faults, around)
    apart = matrix.diagonal() + matrix.diagonal()[:, None] - 2 * matrix
    assert apart[0, 2] > 0.1
    assert max(apart[0, 1], apart[3, 4]) < 1e-5


def test_a_fault_that_leaves_the_map_does_not_taper():
    def jump(trace, y):
        (a, b), (_, c) = covariance(network(trace), np.array([(499.9, y), (500.1, y)]))
        return a + c - 2 * b

    for trace in ([(500, 0), (500, 1000)], [(500, 12), (500, 990)], [(500, -5000), (500, 9000)]):
        assert jump(trace, 20) > 0.9 * jump(trace, 500)
    assert jump([(500, 100), (500, 900)], 110) < 0.02 * jump([(500, 100), (500, 900)], 500)


def test_blocks_are_closed_by_faults_and_the_edge():
    box = [(100, 100), (300, 100), (300, 300), (100, 300), (100, 100)]
    assert blocks_of(network(SHORT)) == 1
    assert blocks_of(network(ACROSS, SHORT)) == 2
    assert blocks_of(network(ACROSS, [(-10, 700), (1010, 650)])) == 4
    assert blocks_of(network(ACROSS, [(8, 700), (497, 650)], box)) == 4
    assert blocks_of(network([(100, 110), (100, 300), (300, 300), (300, 100), (105, 100)])) == 2


@pytest.mark.parametrize("seed", range(3))
def test_lines_of_sight_are_the_oracles(seed):
    faults = network(*random_traces(seed))
    one, other = scattered(150, seed), scattered(150, seed + 9)
    other[:75] = np.clip(one[:75] + (other[:75] - 500) / 8, 0, 1000)
    expected = [oracle.crosses(a, b, faults.traces) for a, b in zip(one, other)]
    assert faults.separates(one, other).tolist() == expected
    assert 20 < sum(expected) < 130


def test_no_link_slips_through_a_vertex_or_along_cell_centres():
    between_columns, between_rows = network([(12.5 + 25 * k, 12.5 + 25 * k) for k in range(-2, 43)]).cut_links(SQUARE)
    assert (between_columns.sum(), between_rows.sum()) == (39, 39)


@pytest.mark.parametrize("half_width", [0.0, 0.5, 4, 15])
def test_a_polygons_trace_is_its_middle_line(half_width):
    hook = np.array([(200.0, 800), (250, 300), (500, 200), (750, 300), (800, 700)])
    faults = network(strip(hook, half_width))
    (trace,) = faults.traces
    shares = np.linspace(0, 1, 500)[:, None, None]
    along = (hook[:-1] + shares * np.diff(hook, axis=0)).reshape(-1, 2)
    assert np.hypot(*(trace[:, None] - along).T).min(axis=0).max() < 1.5 + 0.4 * half_width
    assert np.hypot(*np.diff(trace, axis=0).T).sum() == pytest.approx(
        np.hypot(*np.diff(hook, axis=0).T).sum(), rel=0.04
    )
    assert faults.in_gap([(500, 200), (500, 300), (np.nan, 0)]).tolist() == [half_width > 0, False, False]


def test_a_branching_polygon_and_one_with_a_hole():
    tee = [(490, 100), (510, 100), (510, 490), (900, 490), (900, 510), (510, 510), (510, 900), (490, 900), (490, 100)]
    pairs = [(600, 400), (400, 200), (400, 200), (600, 600)], [(600, 600), (600, 200), (400, 800), (800, 800)]
    assert network(tee).separates(*pairs).tolist() == [True, True, False, False]
    ring = 500 + np.c_[np.cos(np.arange(41) * np.pi / 20), np.sin(np.arange(41) * np.pi / 20)].round(9) * 210
    faults = network(Fault(ring, holes=[500 + (ring - 500) * 0.9]))
    assert blocks_of(faults) == 2
    assert faults.in_gap([(500, 500), (700, 500)]).tolist() == [False, True]


def test_across_a_polygon_the_surfaces_are_a_ramp():
    throws = throws_for(network(strip(np.array([(500.0, 100), (500, 900)]), 20)), 100, QUIET)
    x = np.linspace(480, 520, 81)
    ramp = throws.surfaces(np.c_[x, 0 * x + 500], throws.modes[:, :1], QUIET)[:, 0]
    np.testing.assert_allclose(ramp, np.linspace(ramp[0], ramp[-1], 81), atol=0.04 * np.ptp(ramp))
    assert np.ptp(ramp) > 0.5


def test_what_is_not_used_or_not_understood_is_said(log):
    assert not network(SHORT + 5000, progress=log.progress)
    assert log.warned("No fault crosses the map")
    network(SHORT, SHORT + 5000, Fault([(0, 0), (400, 0), (400, 400), (0, 0)], "Horst"), progress=log.progress)
    assert log.noted("not used: 1 fault")
    assert log.noted("outline of a fault block: Horst")
    for fault, words in [
        (Fault([(0, 0)], "A"), "trace of A is not a line"),
        (Fault(SHORT, "A", throw=-3), "throw of A is -3"),
        (Fault(SHORT, "A", downthrown="up"), "side of A is “up”"),
    ]:
        with pytest.raises(InputError, match=words):
            network(fault)
    with pytest.raises(InputError, match="1,001 faults"):
        Faults([SHORT] * 1001, SQUARE)
