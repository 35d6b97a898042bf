"""Adds each target's own few samples to a system that is already factorised.

Only their Schur complement is factorised for each target, so the wells are never solved again for a seismic cell.
"""

from __future__ import annotations

from typing import Callable, Optional

import numpy as np

from ..runtime.blas import product
from ..runtime.linalg import empty_block, factorise, orthonormalise
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from .system import LocalSamples, Solution, System, Targets, combine

# L⁻¹ times the covariances with points of a variable, a column a point. None is the targets' own kind.
Whiten = Callable[[Optional[int], np.ndarray], np.ndarray]

# A sample that the others determine to this share of its variance repeats them: the cell under a well, for instance.
REDUNDANT = 1e-10
NUMBERS_A_BATCH, CACHED_NUMBERS = 1 << 21, 1 << 18
FEWEST_A_BATCH = 64


def targets_a_batch(samples: int, targets: Targets) -> int:
    own = 0 if targets.local_samples is None else len(targets.local_samples.variable)
    return NUMBERS_A_BATCH // (max(samples, own) * (1 + own))


def most_targets(targets: Targets) -> int:
    """For `add_to_one_system`, which holds a matrix of each target's own samples."""
    return max(NUMBERS_A_BATCH // (1 + len(_local_samples_of(targets).variable)) ** 2, FEWEST_A_BATCH)


def _local_samples_of(targets: Targets) -> LocalSamples:
    if targets.local_samples is None:
        raise ValueError("the targets have no samples of their own")
    return targets.local_samples


def right_sides(targets: Targets, whiten: Whiten) -> tuple[np.ndarray, np.ndarray]:
    """Whitened covariances as rows, and which rows are each target's: `index[target]` is its own, then its samples'.

    Adjacent targets share most of their samples, and each is whitened once.
    """
    parts, index, local_samples = [whiten(None, targets.xy).T], np.arange(len(targets))[:, None], targets.local_samples
    if local_samples is None:
        return parts[0], index
    index = np.tile(index, 1 + len(local_samples.variable))
    for variable in np.unique(local_samples.variable).tolist():
        own = np.flatnonzero(local_samples.variable == variable)
        _, first, distinct = np.unique(local_samples.identity[own], return_index=True, return_inverse=True)
        which, target = np.divmod(first, len(targets))
        index[:, 1 + own] = sum(map(len, parts)) + distinct.reshape(len(own), -1).T
        parts.append(whiten(variable, targets.xy[target] + local_samples.offsets[:, own[which], target].T).T)
    return np.concatenate(parts, out=np.empty((sum(map(len, parts)), parts[0].shape[1]))), index


def add_to_one_system(
    system: System, targets: Targets, known: np.ndarray, whiten: Whiten, progress: Progress
) -> Solution:
    """For targets that share a system, whose whitened drift and values are the rows of `known`.

    Of the long whitened vectors, only their parts along `known` and their inner products are needed.
    """
    vectors, index = right_sides(targets, whiten)
    basis, known = np.linalg.qr(known.T)
    along, products = product(vectors, basis), np.empty((*index.shape, index.shape[1]))
    vectors -= product(along, basis.T)
    for part in chunks(len(targets), CACHED_NUMBERS // (2 * index.shape[1] * len(basis) + 1)):
        progress.check()
        own = vectors.take(index[part], axis=0)
        # NumPy takes twice as long over a small array times its own transpose.
        np.matmul(own[:, 1:], own.swapaxes(1, 2), out=products[part, 1:])
    products[:, 0] = np.einsum("tk,tk->t", vectors[: len(targets)], vectors[: len(targets)])[:, None]
    along, rest = along.T.copy().take(index.T, axis=1), np.ascontiguousarray(products.T)
    return add_local_samples(system, targets, known.T[:, :, None], along[:, 0], along[:, 1:], progress, rest)


def add_local_samples(
    system: System,
    targets: Targets,
    known: np.ndarray,
    to_target: np.ndarray,
    to_local: np.ndarray,
    progress: Progress,
    rest: np.ndarray | None = None,
) -> Solution:
    """L⁻¹ times: the drift and values as `known[column, sample, target or 1]`, and the system's covariances as
    `to_target[sample, target]` and `to_local[sample, own sample, target]`. If these are only parts of longer
    vectors, `rest[vector, vector, target]` has the inner products of what remains, with the target's vector first; of
    its first column, only the first entry is read.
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
    if rest is not None:
        for j in range(size):
            block[j:size, j] -= rest[1 + j :, 1 + j]
        block[-1] -= rest[0, 1:]
    progress.check()
    factorise(block, size, redundant)

    whitened = np.concatenate([np.broadcast_to(known, (*known.shape[:2], len(targets))), block[size:-1]], axis=1)
    to_target = np.concatenate([to_target, block[-1]])
    return solve_whitened(system, targets, whitened, to_target, 0.0 if rest is None else rest[0, 0])


def solve_whitened(
    system: System, targets: Targets, whitened: np.ndarray, to_target: np.ndarray, explained: np.ndarray | float = 0.0
) -> Solution:
    """Each target has a system of its own: `whitened[column, sample, target]`, which is overwritten."""
    terms = system.drift.shape[1]
    basis = orthonormalise(whitened[:terms])
    whitened[:terms] = basis.q
    drift_values = np.einsum("pkt,ckt->pct", basis.q, whitened[terms:])
    variance = targets.own_variance() - explained - np.einsum("kt,kt->t", to_target, to_target)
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
