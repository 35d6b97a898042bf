import numpy as np
import pytest

from stratakrig.core import Picks, tops_to_thicknesses


@pytest.mark.parametrize("seed", range(3))
def test_each_surface_is_judged_by_itself(seed, log):
    """B is a sheet that some wells did not pick, and C a wedge that pinches out to the east."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (80, 2))
    layers = random.normal([50, 60, 0, 30], [5, 5, 0, 3], (80, 4))
    layers[:, 2] = np.maximum(600 - xy[:, 0], 0) / 5
    depth = np.c_[np.zeros(80), layers.cumsum(axis=1)] + xy[:, 1:]
    unpicked, absent = np.arange(80) < 20, layers[:, 2] == 0
    depth[unpicked, 1], depth[absent, 2] = np.nan, np.nan
    wells, tops = np.nonzero(np.isfinite(depth))
    picks = Picks(list(map(str, wells)), ["ABCDE"[one] for one in tops], xy[wells], depth[wells, tops])
    found = tops_to_thicknesses(picks, progress=log.progress).layers
    assert np.isnan(found[unpicked, :2]).all()
    # At the feather edge, the wedge is thinner than the noise, and either reading fits.
    assert (found[absent & ~unpicked, 2] == 0).mean() > 0.75
    assert log.warned("not picked", "B in 20 wells")
    assert (tops_to_thicknesses(picks, missing_is_absent=True, progress=log.progress).layers[unpicked, 1] == 0).all()
