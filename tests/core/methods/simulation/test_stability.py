import numpy as np
import pytest

from stratakrig.core import Grid, Samples, Simulation
from stratakrig.core.solvers.sequential import weights
from support import QUIET

SHAPES = [(2, 700), (10, 200), (1, 2000), (600, 3), (60, 200), (60, 60)]
SMOOTH = ["1 gau({})", "1 sinc({})", "1 mat({} nu=5)", "1 cub({})", "1 gau({})"]


@pytest.mark.parametrize("seed", range(30))
def test_smooth_models_on_any_shape_and_mask(seed):
    random, shape = np.random.default_rng(seed), SHAPES[seed % 6]
    reach = round(np.exp(random.uniform(np.log(10), np.log(500))))
    across = f" x {reach / random.uniform(1, 10):.3g} @ {random.integers(180)}" * (seed % 4 == 0)
    row, column = np.indices(shape)
    mask = {4: np.abs(row - 30 - 20 * np.sin(column / 25)) < 3, 5: random.random(shape) < 0.5}.get(seed % 6)
    simulation = Simulation(
        None,
        Grid(0, 0, 1, 1, *shape[::-1]),
        SMOOTH[seed % 5].format(f"{reach}{across}"),
        seed=seed,
        mask=mask,
        max_neighbours=int(random.choice([4, 8, 16, 32, 48])),
        progress=QUIET,
    )
    stack = simulation.draw(16, progress=QUIET)
    assert np.nanmax(np.abs(stack)) < 7
    # Noise would show in the steps between cells long before it showed in the values.
    assert np.nanmean(np.diff(stack) ** 2) / 2 < 3 * (simulation.model.gamma(1, 90) + 1e-6)


def test_wells_on_a_strip_give_smooth_realisations(log):
    random = np.random.default_rng(0)
    wells = Samples(np.c_[np.linspace(10, 690, 8), random.uniform(0, 10, 8)], random.normal(size=8))
    grid = Grid(0, 10, 1, 1, 700, 10)
    stack = Simulation(wells, grid, "1 gau(100)", seed=1, transform=False, progress=log.progress).draw(10)
    assert np.abs(np.diff(stack)).max() < 0.2
    assert log.warned("nugget was raised to 1e-06")


@pytest.mark.parametrize("model", ["1 sph(5000)", "1 exp(30)", "0.0001 nug + 1 gau(30)", "1 gau(2)"])
def test_a_rough_model_is_left_alone(model, log):
    Simulation(None, Grid(0, 0, 1, 1, 40, 40), model, seed=0, progress=log.progress).draw(1, progress=log.progress)
    assert not log.warnings


def test_weights_that_fail_their_trial_are_solved_again(monkeypatch, log):
    monkeypatch.setattr(weights, "roughness", lambda *_: 10 * weights.LEAST_NUGGET)
    monkeypatch.setattr(weights, "MOST_EXACT_WELLS", -1)
    for seed in range(4):
        simulation = Simulation(None, Grid(0, 0, 1, 1, 700, 10), "1 gau(100)", seed=seed, progress=QUIET)
        assert np.abs(simulation.draw(4, progress=log.progress)).max() < 7
    assert log.warned("nugget was raised")
