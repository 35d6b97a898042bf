"""Synthetic fields with wells, for the study of simulated ranges. No model here is one that the simulation tries."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratakrig.core import Grid, Raster, Samples

SIDE, CELLS, WAVES = 6000.0, 14, 500
GRID = Grid(0, SIDE, SIDE / CELLS, SIDE / CELLS, CELLS, CELLS)
# Wells are picked from this many random places, which are not the cells' centres.
SITES = 600
KINDS = ("gaussian", "lognormal", "pinch-out", "porosity", "depth", "layers")
# Wells that crowd on a dome that the thickness does not follow, on the crest of the depth, around the best earlier
# wells, all in one small patch, and on the thickest rock.
CROWDED = ("crest", "depth-crest", "infill", "patch", "thickest")


@dataclass(frozen=True)
class Field:
    """`truths` and `wells` have an item a variable. Volumes of a depth are those above the `contact`."""

    truths: list[np.ndarray]
    wells: list[Samples]
    seismic: Raster | None = None
    contact: float | None = None


def unit_field(xy: np.ndarray, random: np.random.Generator, smooth: bool = False) -> np.ndarray:
    """A Matérn field by the spectral method: of any smoothness, and often anisotropic, nested or with a nugget."""
    reach, ratio = SIDE * np.exp(random.uniform(np.log(0.15), np.log(0.9))), random.choice([1, random.uniform(1, 3)])
    nu = np.exp(random.uniform(np.log(2.5), np.log(6)) if smooth else random.uniform(np.log(0.4), np.log(4)))
    reach = max(reach, 0.35 * SIDE * smooth)
    angle, nugget = random.uniform(0, np.pi), random.choice([0, 0, random.uniform(0, 0.2)]) * (not smooth)
    waves = random.normal(size=(WAVES, 2)) / np.sqrt(random.chisquare(2 * nu, (WAVES, 1))) * np.sqrt(14 * nu) / reach
    waves[: random.choice([0, 0, 0, WAVES // 4])] *= 1 if smooth else 4
    waves = waves * [ratio**0.5, ratio**-0.5] @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    phases = (xy @ waves.T + random.uniform(0, 2 * np.pi, WAVES)).astype(np.float32)
    values = np.sqrt(2 / WAVES) * np.cos(phases).sum(axis=1, dtype=float)
    return np.sqrt(1 - nugget) * values + np.sqrt(nugget) * random.normal(size=len(xy))


def synthetic_field(kind: str, wells: int, seed: int) -> Field:
    random, cells = np.random.default_rng([seed, wells, *kind.encode()]), CELLS**2
    xy = np.vstack([GRID.centres(), random.uniform(0, SIDE, (SITES, 2))])
    if kind == "patch":
        width = np.exp(random.uniform(np.log(0.03), np.log(0.4)))
        xy[cells:] = width * xy[cells:] + (1 - width) * random.uniform(0, SIDE, 2)
    own, seismic, contact, appeal = unit_field(xy, random), None, None, np.zeros(len(xy))
    dome = np.exp(-((xy - SIDE * random.uniform(0.3, 0.7, 2)) ** 2).sum(axis=1) / (0.3 * SIDE) ** 2)

    def as_raster(values: np.ndarray) -> tuple[Raster, np.ndarray]:
        raster = Raster(values[:cells].reshape(GRID.shape), GRID.geotransform, "seismic")
        return raster, raster.sample(xy)

    if kind == "lognormal":
        variables = [12 * np.exp(random.uniform(0.3, 0.8) * own)]
    elif kind == "pinch-out":
        variables = [8 * np.maximum(own + random.uniform(0.2, 1), 0)]
    elif kind == "porosity":
        seismic, impedance = as_raster(6000 + 500 * unit_field(xy, random))
        correlation = random.uniform(0.4, 0.9)
        score = -correlation * (impedance - 6000) / 500 + np.sqrt(1 - correlation**2) * own
        variables = [0.36 / (1 + np.exp(random.uniform(-0.3, 0.6) - 0.45 * score))]
    elif kind.startswith("depth"):
        seismic, time = as_raster(1600 - 120 * dome + 25 * unit_field(xy, random, smooth=True))
        variables = [random.uniform(1.1, 1.5) * time + random.uniform(4, 14) * own]
        contact, appeal = float(np.quantile(variables[0][:cells], 0.3)), -time / time.std() * (kind == "depth-crest")
    elif kind == "layers":
        # The lower two thicken together, or one at the other's expense.
        share = random.uniform(-0.6, 0.6)
        third = share * own + np.sqrt(1 - share**2) * unit_field(xy, random)
        variables = [
            6 * np.maximum(unit_field(xy, random) + 0.7, 0),
            np.maximum(18 + 4 * own, 0),
            9 * np.exp(0.4 * third),
        ]
    else:
        variables = [np.maximum(25 + 5 * own, 0)]
        appeal = {"crest": 3 * dome, "thickest": own}.get(kind, appeal)
    chances = np.exp(appeal[cells:] - appeal.max())
    drilled = cells + random.choice(SITES, wells, replace=False, p=chances / chances.sum())
    if kind == "infill":
        drilled = _infilled(xy[cells:], own[cells:], drilled[: max(2 * wells // 5, 3)] - cells, wells, random) + cells
    truths = [one[:cells].reshape(GRID.shape) for one in variables]
    return Field(truths, [Samples(xy[drilled], one[drilled]) for one in variables], seismic, contact)


def _infilled(
    xy: np.ndarray, values: np.ndarray, first: np.ndarray, wells: int, random: np.random.Generator
) -> np.ndarray:
    """Each further well is the nearest free site to one of the best third of the `first`."""
    drilled, best = list(first), first[np.argsort(-values[first])[: len(first) // 3]]
    while len(drilled) < wells:
        distances = np.hypot(*(xy - xy[random.choice(best)]).T)
        distances[drilled] = np.inf
        drilled.append(distances.argmin())
    return np.array(drilled)
