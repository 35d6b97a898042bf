"""Adds each target's own few samples to a system that is already factorised.

Only their Schur complement is factorised for each target, so the wells are never solved again for a seismic cell.
"""

from __future__ import annotations

import numpy as np

from ..linalg import factorise, orthonormalise
from ..progress import Progress
from .system import Solution, System, Targets, combine

# A sample that the others determine to this share of its variance repeats them: the cell under a well, for instance.
REDUNDANT = 1e-10
NUMBERS_A_BATCH = 1 << 19


def targets_a_batch(samples: int, targets: Targets) -> int:
    own = 0 if targets.nearby is None else len(targets.nearby.variable)
    return NUMBERS_A_BATCH // (max(samples, own) * (1 + own))


def right_sides(system: System, targets: Targets, samples: np.ndarray, progress: Progress) -> np.ndarray:
    """[sample, column, target]: the covariances of `samples[sample, target]` with the target, then with its own."""
    to_target = targets.to_samples(system, np.arange(len(targets)), samples, progress)
    nearby = targets.nearby
    if nearby is None:
        return to_target[:, None]
    right = np.empty((len(samples), 1 + len(nearby.variable), len(targets)))
    right[:, 0] = to_target
    dx, dy = targets.xy[:, 0] - system.x[samples], targets.xy[:, 1] - system.y[samples]
    variables = system.variable[samples]
    if variables.size and (variables == variables[0, 0]).all():
        variables = variables[0, 0]
    for index, variable in enumerate(nearby.variable):
        progress.check()
        east, north = nearby.offsets[:, index]
        right[:, 1 + index] = system.covariance.between(dx + east, dy + north, variable, variables)
    return right


def add_nearby(system: System, targets: Targets, known: np.ndarray, right: np.ndarray, progress: Progress) -> Solution:
    """`known[column, sample, target or 1]` is L⁻¹ times the drift and values; `right`, L⁻¹ times `right_sides`."""
    nearby, terms = targets.nearby, system.drift.shape[1]
    if nearby is None:
        raise ValueError("the targets have no samples of their own")
    size, (east, north), variable = len(nearby.variable), nearby.offsets, nearby.variable[:, None]
    if len(targets) > 1 and (nearby.offsets == nearby.offsets[..., :1]).all():
        east, north = east[:, :1], north[:, :1]
    to_target, to_nearby = right[:, 0], right[:, 1:]

    block = np.empty((size + len(known) + 1, size, len(targets)))
    redundant = np.empty((size, len(targets)))
    for j in range(size):
        own = system.covariance.between(east[j:] - east[j], north[j:] - north[j], variable[j:], variable[j])
        np.subtract(own, np.einsum("kit,kt->it", to_nearby[:, j:], to_nearby[:, j]), out=block[j:size, j])
        redundant[j] = np.where(nearby.present[j], REDUNDANT * own[0], np.inf)
    block[size : size + terms], block[size + terms : -1] = nearby.drift[:, :, None], nearby.values
    block[size:-1] -= np.einsum("ckt,kmt->cmt", known, to_nearby)
    block[-1] = targets.over_lags(-east, -north, variable, progress) - np.einsum("kt,kmt->mt", to_target, to_nearby)
    progress.check()
    factorise(block, size, redundant)

    whitened = np.concatenate([np.broadcast_to(known, (*known.shape[:2], len(targets))), block[size:-1]], axis=1)
    to_target = np.concatenate([to_target, block[-1]])
    basis = orthonormalise(whitened[:terms])
    whitened[:terms] = basis.q
    drift_values = np.einsum("pkt,ckt->pct", basis.q, whitened[terms:])
    variance = targets.own_variance() - np.einsum("kt,kt->t", to_target, to_target)
    return combine(system, targets, basis.r, drift_values, np.einsum("ckt,kt->ct", whitened, to_target), variance)
