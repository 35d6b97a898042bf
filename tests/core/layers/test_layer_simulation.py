from dataclasses import replace

import numpy as np
import pytest

from oracle import structure
from stratakrig.core import Grid, InputError, Layer, Raster, Samples, parse_model
from stratakrig.core.layers.simulation import LayerSimulation
from support import QUIET, gaussian_field

GRID = Grid(0, 100, 5, 5, 20, 20)
XY = np.random.default_rng(0).uniform(0, 100, (25, 2))
ONE, TWO = (gaussian_field(structure("sph", 1, 40), XY, seed) for seed in (1, 2))
LAYERS = [
    Layer("lens", Samples(XY, 6 * np.maximum(ONE - np.median(ONE), 0))),
    Layer("sheet", Samples(XY, 20 + TWO), parse_model("1 sph(40)")),
]


@pytest.mark.parametrize("spread", [0.5, 12])
def test_the_correction_leaves_each_layer_its_own_range(spread, log):
    sheet = replace(LAYERS[1], samples=Samples(XY, 50 + spread * TWO))
    simulation = LayerSimulation([LAYERS[0], sheet], GRID, seed=1, progress=log.progress)
    assert log.noted("The total is the sum", "sheet") == (spread < 1)
    stack = simulation.draw(200, progress=QUIET)
    for index, alone in enumerate(one.draw(200, progress=QUIET) for one in simulation.simulations[:2]):
        assert np.median(stack[:, index].std(axis=0)) == pytest.approx(np.median(alone.std(axis=0)), rel=0.25)
    for total in simulation.simulations[2:]:
        np.testing.assert_allclose(stack.sum(axis=1), total.draw(200, progress=QUIET), atol=1e-9)
    assert (stack[:, 0] == 0).mean() == pytest.approx(0.5, abs=0.15)
    assert (simulation.draw(3, threads=1, progress=QUIET) == stack[:3]).all()


def test_a_raster_is_every_realisations_total():
    total = Raster(np.full(GRID.shape, 25.0), GRID.geotransform)
    np.testing.assert_allclose(LayerSimulation(LAYERS, GRID, total=total, progress=QUIET).draw(2).sum(axis=1), 25)
    with pytest.raises(InputError, match="2 bands, for 3"):
        LayerSimulation(LAYERS, GRID, total=[total, total], progress=QUIET).draw(3)
