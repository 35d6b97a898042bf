"""How much of the range of a map's mean is due to what, found by drawing the unknowns one more at a time."""

from __future__ import annotations

import math

import numpy as np

from ...inference.draws import DRAWS_A_BLOCK
from ...models.covariance import Covariance
from ...runtime.blas import product
from ...runtime.lazy import scipy
from ...runtime.progress import Progress
from ...runtime.triangular import cholesky
from ...solvers.sequential.streams import Streams
from .plan import Plan

CELLS, BLOCKS, MOST_WELLS = 300, 6, 2000
SOURCES = ("gaps", "throws", "mean", "sill", "model", "histogram")


def range_sources(plan: Plan, progress: Progress) -> dict[str, float]:
    posterior, generator, wells = plan.posterior, np.random.default_rng(0), plan.posterior.wells
    if len(plan.positions) > MOST_WELLS:
        return {}
    wanted = np.flatnonzero(plan.wanted)
    rows, columns = np.divmod(generator.choice(wanted, min(CELLS, len(wanted)), replace=False), plan.wanted.shape[1])
    terms, offset = (
        plan.trend.at_cells(rows, columns),
        np.broadcast_to(0.0 if plan.offset is None else plan.offset, plan.wanted.shape),
    )
    normals, models = generator.normal(size=(len(rows), BLOCKS * DRAWS_A_BLOCK)), len(posterior.models)
    fields = [_conditioned(plan, model, np.c_[rows, columns], normals, progress) for model in range(models)]
    is_drawn = (
        True,
        plan.faults is not None,
        wells.scales.any(),
        wells.spread is None,
        models > 1,
        len(wells.histograms) > 1,
    )
    steps, widths = np.empty((len(rows), 0)), {}
    if plan.faults is not None:
        cells = ((slice(row, row + 1), slice(column, column + 1)) for row, column in zip(rows, columns))
        xy = np.vstack([plan.faults.area.points(cell) for cell in cells])
        steps = plan.faults.throws.surfaces(xy, plan.faults.modes, progress)
    for stage, source in enumerate(SOURCES):
        if not is_drawn[stage]:
            continue
        known, means = SOURCES[stage + 1 :], []
        for number in range(BLOCKS):
            progress.check()
            block = posterior.block(*Streams(0).parameters(number), known)
            for index in range(number * DRAWS_A_BLOCK, (number + 1) * DRAWS_A_BLOCK):
                model = 0 if "model" in known else index % models
                for_throws = Streams(0).throws(index) if plan.faults and "throws" not in known else None
                draw = posterior.one(block, index - index % models + model, for_throws)
                weights, residuals = fields[model]
                field = weights @ plan.at_nodes(draw.at_wells) + residuals[:, index]
                scores = terms @ draw.coefficients + draw.spread * field + steps @ draw.throws
                values = draw.warp.to_values(scores) + offset[rows, columns]
                plan.limits.apply(values)
                means.append(values.mean())
        widths[source] = float(np.ptp(np.percentile(means, [10, 90])))
    return widths


def _conditioned(
    plan: Plan, model: int, cells: np.ndarray, normals: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """The wells' kriging weights at these cells, and simulated kriging errors whose means vary as the whole map's."""
    nodes, count = plan.nodes(model), len(plan.positions)
    x, y = (np.vstack([nodes.positions, cells]) @ plan.steps).T
    matrix = Covariance.of(plan.posterior.models[model], 0.0).between(x[:, None] - x, y[:, None] - y)
    block = np.r_[plan.block_of_nodes, plan.blocks[tuple(cells.T)]]
    matrix *= block[:, None] == block
    matrix += np.diag(np.r_[nodes.noise, np.zeros(len(cells))] + 1e-8)
    factor = cholesky(np.asfortranarray(np.tril(matrix)), progress)
    weights, root = factor[count:, :count], factor[count:, count:]
    if count:
        weights = scipy.linalg.blas.dtrsm(1.0, factor[:count, :count], weights, side=1, lower=1)
    errors, size, whole = product(root, normals), len(cells), int(plan.wanted.sum())
    # Each cell's own variance weighs more in a sample of cells than in the map.
    sampled, own = float((root.mean(axis=0) ** 2).sum()), float((root**2).sum()) / size
    between = (sampled * size - own) / max(size - 1, 1)
    factor_of_mean = math.sqrt(max(between + (own - between) / whole, 0) / sampled)
    return weights, errors + (factor_of_mean - 1) * errors.mean(axis=0)
