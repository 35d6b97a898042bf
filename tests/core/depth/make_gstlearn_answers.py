"""Stores what gstlearn's multilayers_kriging answers on three small stacks. Run it where gstlearn is installed."""

import json
from pathlib import Path

import gstlearn as gl
import numpy as np

COLUMNS, ROWS, CELL = 7, 6, 500.0
# The intervals' velocities and the standard deviations of their residuals, the wells, and the exponential's range.
CASES = (((2200,), (60,), 6, 2500), ((1900, 3600), (40, 90), 8, 3000), ((1900, 3600, 2900), (30, 80, 50), 10, 1800))


def case(seed, velocities, deviations, wells, reach):
    random, count = np.random.default_rng(seed), len(velocities)
    grid = gl.DbGrid.create([COLUMNS, ROWS], [CELL, CELL], [CELL / 2, CELL / 2])
    xy = np.array(grid.getAllCoordinates()).T
    through = random.uniform(0.25, 0.4, (count, len(xy))).round(4)
    depths = np.cumsum(through * random.normal(velocities, deviations, (len(xy), count)).T, axis=0).round(2)
    for layer, time in enumerate(np.cumsum(through, axis=0)):
        grid[f"time{layer}"] = time
    grid.setLocators([f"time{layer}" for layer in range(count)], gl.ELoc.TIME)
    # Each well moves by a cell from one pick to the next, and every other one stops short of the last surface.
    heads = random.choice(len(xy) - count, wells, replace=False)
    picks = [
        (well, layer, head + layer) for well, head in enumerate(heads) for layer in range(max(count - well % 2, 1))
    ]
    well, layer, cell = np.array(picks).T
    table = gl.Db()
    table["x"], table["y"], table["z"], table["layer"] = *xy[cell].T, depths[layer, cell], layer + 1.0
    for names, locator in ((["x", "y"], gl.ELoc.X), (["z"], gl.ELoc.Z), (["layer"], gl.ELoc.LAYER)):
        table.setLocators(names, locator)
    sills = np.diag(np.square(deviations, dtype=float))
    model = gl.Model.createFromParam(gl.ECov.EXPONENTIAL, reach / 3, sills=sills, flagRange=False)
    before = set(grid.getAllNames())
    gl.multilayers_kriging(table, grid, model, flag_Z=True, flag_vel=True, flag_cumul=True, flag_std=True)
    answers = np.array([grid[name] for name in grid.getAllNames() if name not in before])

    def north_up(maps):
        return maps.reshape(count, ROWS, COLUMNS)[:, ::-1].round(6).tolist()

    return {
        "deviations": deviations,
        "range": reach,
        "picks": np.c_[well, layer, xy[cell], depths[layer, cell]].tolist(),
        "one_way_times": north_up(np.cumsum(through, axis=0)),
        "depths": north_up(answers[:count]),
        "standard_deviations": north_up(answers[count:]),
    }


if __name__ == "__main__":
    stored = {"gstlearn": gl.__version__, "cell": CELL, "cases": [case(seed, *one) for seed, one in enumerate(CASES)]}
    Path(__file__).with_name("gstlearn_answers.json").write_text(json.dumps(stored) + "\n")
