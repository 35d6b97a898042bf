"""Adds each target's own few samples to a system that is already factorised.

Only their Schur complement is factorised for each target, so the wells are never solved again for a seismic cell.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..runtime.linalg import empty_block, factorise, orthonormalise
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from .system import LocalSamples, Solution, System, Targets, combine

# A sample that the others determine to this share of its variance repeats them: the cell under a well, for instance.
REDUNDANT = 1e-10
NUMBERS_A_BATCH, CACHED_NUMBERS = 1 << 21, 1 << 18


def targets_a_batch(samples: int, targets: Targets) -> int:
    own = 0 if targets.local_samples is None else len(targets.local_samples.variable)
    return NUMBERS_A_BATCH // (max(samples, own) * (1 + own))


def _local_samples_of(targets: Targets) -> LocalSamples:
    if targets.local_samples is None:
        raise ValueError("the targets have no samples of their own")
    return targets.local_samples


def right_sides(
    targets: Targets, whiten: Callable[[int | None, np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """`to_target` and `to_local`, from `whiten(variable, points)`, where the variable None is the targets' own.

    Adjacent targets share most of their samples, and each is whitened once.
    """
    local_samples, to_target = _local_samples_of(targets), whiten(None, targets.xy)
    _, first, distinct = np.unique(local_samples.identity, return_index=True, return_inverse=True)
    own, target = np.divmod(first, len(targets))
    xy, variables = targets.xy[target] + local_samples.offsets[:, own, target].T, local_samples.variable[own]
    whitened = np.empty((len(to_target), len(first)))
    for variable in np.unique(variables).tolist():
        whitened[:, variables == variable] = whiten(variable, xy[variables == variable])
    return to_target, whitened.take(distinct.reshape(local_samples.identity.shape), axis=1)


def add_local_samples(
    system: System,
    targets: Targets,
    known: np.ndarray,
    to_target: np.ndarray,
    to_local: np.ndarray,
    progress: Progress,
) -> Solution:
    """L⁻¹ times: the drift and values as `known[column, sample, target or 1]`, and the system's covariances as
    `to_target[sample, target]` and `to_local[sample, own sample, target]`.
    """
    local_samples, terms = _local_samples_of(targets), system.drift.shape[1]
    size, variable = len(local_samples.variable), local_samples.variable[:, None]
    (east, north), layout = _layouts(local_samples.offsets)

    block = empty_block(size + len(known) + 1, size, len(targets))
    redundant, present = np.empty((size, len(targets))), local_samples.present
    for j in range(size):
        own = system.covariance.between(east[j:] - east[j], north[j:] - north[j], variable[j:], variable[j])
        block[j:size, j] = own if layout is None else own.take(layout, axis=1)
        redundant[j] = np.where(present[j], REDUNDANT * own[0, 0], np.inf)
    for part in chunks(len(targets), max(CACHED_NUMBERS // (len(to_local) * size + 1), 256)):
        progress.check()
        some = to_local[:, :, part]
        for j in range(size):
            block[j:size, j, part] -= np.einsum("kit,kt->it", some[:, j:], some[:, j])
    block[size : size + terms], block[size + terms : -1] = local_samples.drift[:, :, None], local_samples.values
    block[size:-1] -= np.einsum("ckt,kmt->cmt", known, to_local)
    own = targets.over_lags(-east, -north, variable, progress)
    block[-1] = (own if layout is None else own.take(layout, axis=1)) - np.einsum("kt,kmt->mt", to_target, to_local)
    progress.check()
    factorise(block, size, redundant)

    whitened = np.concatenate([np.broadcast_to(known, (*known.shape[:2], len(targets))), block[size:-1]], axis=1)
    return solve_whitened(system, targets, whitened, np.concatenate([to_target, block[-1]]))


def solve_whitened(system: System, targets: Targets, whitened: np.ndarray, to_target: np.ndarray) -> Solution:
    """Each target has a system of its own: `whitened[column, sample, target]`, which is overwritten."""
    terms = system.drift.shape[1]
    basis = orthonormalise(whitened[:terms])
    whitened[:terms] = basis.q
    drift_values = np.einsum("pkt,ckt->pct", basis.q, whitened[terms:])
    variance = targets.own_variance() - np.einsum("kt,kt->t", to_target, to_target)
    return combine(system, targets, basis.r, drift_values, np.einsum("ckt,kt->ct", whitened, to_target), variance)


def _layouts(offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Away from its edges and holes, a raster's cells lie alike around every target.

    Gives the layouts to compute, and each target's; None if there is one for all, or one each.
    """
    middle = offsets.shape[2] // 2
    odd = (offsets != offsets[..., middle, None]).any(axis=(0, 1))
    if odd.mean() > 0.5:
        return offsets, None
    return offsets[..., np.r_[middle, np.flatnonzero(odd)]], np.cumsum(odd) * odd if odd.any() else None
