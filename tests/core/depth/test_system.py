"""The stack's kriging against gstlearn, and against a plain solver that is written from the model's formulas."""

import json
from pathlib import Path

import numpy as np
import pytest

import oracle
from stratakrig.core import Faults, Grid, Picks, Raster, Structure, correct_layers
from stratakrig.core.depth import fit, model, parts
from stratakrig.core.depth.conversion import DepthConversion
from stratakrig.core.depth.horizons import Horizon
from stratakrig.core.depth.laws import Law, Velocity
from stratakrig.core.models.scaled import ScaledCovariance
from stratakrig.core.solvers import scaled as solver
from stratakrig.core.solvers.spectral import Waves
from support import QUIET
from support.stacks import synthetic_stack

GSTLEARN = json.loads(Path(__file__).with_name("gstlearn_answers.json").read_text())


@pytest.fixture
def fix_the_model(monkeypatch):
    """The fields take the sizes that `size(field)` gives, and one exponential correlation."""

    def fix(size, reach):
        def fitted(*arguments):
            found = fit.fit_stack(*arguments)
            sizes = np.array([float(size(one)) for one in found.stack.fields])
            residuals = ScaledCovariance((Structure("exp", 1, reach),) * 5, found.residuals.of, sizes)
            return fit.StackFit(found.stack, residuals, [residuals])

        monkeypatch.setattr(model, "DATUM_ERROR", 0.0)
        monkeypatch.setattr(fit, "plausible", lambda batches, prior, *_: np.zeros((1, len(prior.root))))
        monkeypatch.setattr("stratakrig.core.depth.conversion.fit_stack", fitted)

    return fix


@pytest.mark.parametrize("case", GSTLEARN["cases"], ids=lambda case: len(case["deviations"]))
def test_it_is_gstlearns_multilayers_kriging(case, fix_the_model):
    fix_the_model(lambda one: case["deviations"][one.place] * (one[:3:2] == ("velocity", model.LOCAL)), case["range"])
    times, table = np.array(case["one_way_times"]), np.array(case["picks"])
    grid, unknown = Grid(0, 3000, 500, 500, 7, 6), Velocity(Law.CONSTANT, {"V0": (3000, 1e6)})
    horizons = [Horizon(str(one), Raster(time, grid.geotransform), unknown, error=0) for one, time in enumerate(times)]
    picks = Picks(*(table[:, column].astype(int).astype(str) for column in (0, 1)), table[:, 2:4], table[:, 4])
    found = DepthConversion(picks, horizons, datum=0, two_way=False, keep_gross_errors=True, progress=QUIET).on_grid(
        grid
    )
    np.testing.assert_allclose(found.depth, case["depths"], atol=1e-4)
    np.testing.assert_allclose(np.sqrt(found.variance), case["standard_deviations"], atol=1e-3, rtol=0.01)


def plain_solver(made, xy, surface, priors, sizes, horizon_error, pick_error, without=None, east=np.inf):
    """Constant velocities with priors, and an error of each horizon. No field crosses the line x = `east`."""
    kept = np.array(made.picks.well) != without
    level = np.array([int(name[1]) - 1 for name in made.picks.surface])[kept]
    every, levels = np.vstack([made.picks.xy[kept], xy]), np.r_[level, surface]
    through = np.diff([one.time.sample(every) / 2000 for one in made.horizons], axis=0, prepend=0)
    through *= np.arange(len(through))[:, None] <= levels
    correlation = 1 - oracle.structure("exp", 1, 4000)(every[:, None] - every)
    correlation *= (every[:, :1] > east) == (every[:, 0] > east)
    covariance = sum(np.outer(t, t) * (s**2 * correlation + sd**2) for t, s, (_, sd) in zip(through, sizes, priors))
    covariance += (levels[:, None] == levels) * horizon_error**2 * correlation
    mean, n = np.array(priors)[:, 0] @ through, len(level)
    weights = np.linalg.solve(covariance[:n, :n] + pick_error**2 * np.eye(n), covariance[:n, n:])
    variance = covariance.diagonal()[n:] - (weights * covariance[:n, n:]).sum(axis=0)
    return mean[n:] + weights.T @ (made.picks.depth[kept] - mean[:n]), variance


@pytest.mark.parametrize("east", [np.inf, 4500], ids=["no fault", "independent blocks"])
def test_it_is_a_plain_dense_solver_with_priors_and_errors(east, fix_the_model, monkeypatch):
    made, priors, sizes = synthetic_stack(3), [(2100, 300), (3500, 200), (3000, 0)], (40, 70, 55)
    fix_the_model(
        lambda one: {"velocity": sizes[one.place] * (one.structure == model.LOCAL), "horizon": 4}.get(one.kind, 0), 4000
    )
    # No relief of the times is then taken for noise.
    monkeypatch.setattr(model, "HORIZON_ERROR", 0.0)
    horizons = [
        Horizon(one.surface, one.time, Velocity(priors={"V0": prior})) for one, prior in zip(made.horizons, priors)
    ]
    faults = Faults([[(east, 0), (east, 10_000)]], made.grid, independent_blocks=True) if east < np.inf else None
    conversion = DepthConversion(
        made.picks, horizons, faults=faults, errors=1.5, datum=0, keep_gross_errors=True, progress=QUIET
    )
    xy = np.random.default_rng(0).uniform(0, 10_000, (20, 2))
    found = conversion.at(xy)
    for surface in range(3):
        depth, variance = plain_solver(made, xy, [surface] * 20, priors, sizes, 4, 1.5, east=east)
        np.testing.assert_allclose(found.depth[surface], depth, atol=1e-6)
        np.testing.assert_allclose(found.variance[surface], variance, rtol=1e-7)

    misties, own = conversion.misties, np.array(made.picks.well) == "W9"
    assert not misties.gross.any()
    depth, variance = plain_solver(made, made.picks.xy[own], [0, 1, 2], priors, sizes, 4, 1.5, without="W9", east=east)
    np.testing.assert_allclose(misties.estimate[own], depth, atol=1e-6)
    np.testing.assert_allclose(misties.deviation[own] ** 2, variance + 1.5**2, rtol=1e-7)


def test_the_quick_ways_for_many_picks_give_the_exact_answer(monkeypatch):
    made = synthetic_stack(5, 3, 70, cells=96)
    conversion, grid = DepthConversion(made.picks, made.horizons, progress=QUIET), made.grid
    quick = conversion.on_grid(grid, threads=2, progress=QUIET)
    np.testing.assert_array_equal(conversion.on_grid(grid, threads=1, progress=QUIET).variance, quick.variance)
    monkeypatch.setattr(solver, "FEW_SAMPLES", 10**6)
    exact = conversion.on_grid(grid, progress=QUIET)
    assert 0 < np.abs(quick.depth - exact.depth).max() < 0.01
    np.testing.assert_allclose(np.sqrt(quick.variance), np.sqrt(exact.variance), rtol=0.025)
    monkeypatch.setattr(solver, "MANY_SAMPLES", 0)
    ratio = np.sqrt(conversion.on_grid(grid, progress=QUIET).variance / exact.variance)
    assert 1 - 1e-6 < ratio.min() < ratio.mean() < 1.03
    assert ratio.max() < 1.2


def test_a_stack_in_parts_is_nearly_the_joint_one(monkeypatch):
    made = synthetic_stack(6, 4, 16, cells=20)
    joint = DepthConversion(made.picks, made.horizons[::3], progress=QUIET).on_grid(made.grid, progress=QUIET)
    for name in ("ALWAYS_JOINT", "JOINT_PICKS", "OWN_PICKS"):
        monkeypatch.setattr(parts, name, 10)
    divided = DepthConversion(made.picks, made.horizons[::3], progress=QUIET)
    found = divided.on_grid(made.grid, progress=QUIET)
    assert 0 < np.sqrt(np.mean((found.depth - joint.depth) ** 2 / joint.variance)) < 0.3
    level = [int(name[1]) - 1 for name in made.picks.surface]
    np.testing.assert_allclose(divided.at(made.picks.xy).depth[level, range(len(level))], made.picks.depth, atol=1e-4)
    assert (np.diff(divided.draw(made.grid, 3, 1), axis=0) >= 0).all()


def test_far_from_the_wells_layers_with_no_horizon_are_corrected_to_their_total():
    grid, layers = Grid(0, 1000, 1000, 1000, 12, 1), np.array([10.0, 25, 5])
    isochron = np.r_[40.0, 40, 40, np.linspace(40, 160, 9)]
    times = [Raster(np.array([1000 + isochron * below]), grid.geotransform) for below in (0, 1)]
    xy = np.repeat([(500.0, 500), (1500, 500), (2500, 500)], 4, axis=0)
    picks = Picks(np.repeat(list("123"), 4), list("ABCD") * 3, xy, np.tile(1000 + np.r_[0, np.cumsum(layers)], 3))
    horizons = [Horizon(name, time, error=0) for name, time in zip("AD", times)]
    depth = DepthConversion(picks, horizons, progress=QUIET).on_grid(grid).depth[:, 0]
    np.testing.assert_allclose(depth[-1] - depth[0], isochron, rtol=0.01)
    expected = correct_layers(np.tile(layers[:, None], 12), depth[-1] - depth[0]).layers
    np.testing.assert_allclose(np.diff(depth, axis=0), expected, atol=0.01)


@pytest.mark.parametrize("shape", ["exp", "gau", "mat"])
def test_waves_have_their_structures_correlation_at_points_and_on_a_lattice(shape):
    structure, random = Structure(shape, 1, 900, 400, 30, 2.5 if shape == "mat" else None), np.random.default_rng(1)
    rows, columns = np.array([(5e5, 6e6), (5e5, 6e6 + 150)]), np.array([(0.0, 0), (20, 0), (200, 0)])
    xy = (rows[:, None] + columns).reshape(-1, 2)
    every = [Waves(structure, 20, random) for _ in range(300)]
    values = np.vstack([one.at(xy) for one in every])
    np.testing.assert_allclose(every[0].on_lattice(rows, columns), values[:20], atol=1e-4)
    if shape == "mat":
        # 5.9226 scales make its practical range.
        x = 5.9226 * np.sqrt(-np.log(1 - oracle.structure("gau", 1, 900, 400, 30)(xy - xy[0])) / 3)
        gamma = 1 - (1 + x + x * x / 3) * np.exp(-x)
    else:
        gamma = oracle.structure(shape, 1, 900, 400, 30)(xy - xy[0])
    np.testing.assert_allclose(np.mean((values - values[:, :1]) ** 2, axis=0) / 2, gamma, rtol=0.1)
    assert values.var() == pytest.approx(1, rel=0.07)
