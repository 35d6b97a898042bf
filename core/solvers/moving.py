"""The solver for a moving neighbourhood: each distinct set of neighbours is factorised once, many sets at a time."""

from __future__ import annotations

import numpy as np

from ..runtime.linalg import backward, empty_block, express, factorise, forward, orthonormalise, spread
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from ..runtime.triangular import SingularSystem
from .dense import DenseSolver
from .local_samples import add_local_samples, targets_a_batch
from .neighbourhood import NONE
from .system import LocalSamples, Solution, Status, System, Targets, combine

# In numbers held. Larger batches leave the cache; smaller ones make threads queue for Python's lock.
FACTORS_A_BATCH = 1 << 21
RIGHT_SIDES_A_BATCH = 1 << 18
# Above this many neighbours, LAPACK on one set at a time is faster.
LARGEST_BATCHED = 160


def solve_moving(
    system: System, neighbours: np.ndarray, targets: Targets, chosen: np.ndarray, progress: Progress
) -> Solution:
    """Solve each of the `chosen` targets from its row of `neighbours`: indices of samples, padded with NONE."""
    solution = Solution.empty(len(chosen), system.values.shape[1], Status.TOO_FEW_NEIGHBOURS)
    size = neighbours.shape[1]
    if not (size and len(chosen)):
        return solution
    sets, order, counts = _distinct_sets(neighbours)
    batched = size <= LARGEST_BATCHED
    ends = np.cumsum(counts)
    for batch in chunks(len(sets), FACTORS_A_BATCH // size**2 if batched else 1):
        progress.check()
        members = order[ends[batch.start] - counts[batch.start] : ends[batch.stop - 1]]
        if batched:
            factors = _Factors(system, np.ascontiguousarray(sets[batch].T))
            systems = np.repeat(np.arange(batch.stop - batch.start), counts[batch])
            for piece in chunks(len(members), min(RIGHT_SIDES_A_BATCH // size, targets_a_batch(size, targets))):
                progress.check()
                solution.put(
                    members[piece], factors.solve(targets.take(chosen[members[piece]]), systems[piece], progress)
                )
        elif sets[batch].max() == NONE:
            solution.put(members, solve_moving(system, neighbours[members, :1], targets, chosen[members], progress))
        else:
            solution.put(members, solve_one_set(system, sets[batch.start], targets.take(chosen[members]), progress))
    return solution


def moving_weights(system: System, neighbours: np.ndarray, targets: Targets, progress: Progress) -> np.ndarray:
    """λ = L⁻ᵀ(y + Qr), for sorted rows of `neighbours`."""
    factors, terms = _Factors(system, np.ascontiguousarray(neighbours.T, dtype=np.intp)), system.drift.shape[1]
    each = np.arange(len(targets))
    right = factors.whiten(targets.to_samples(system, each, factors.sets, progress), each)
    q = factors.whitened[:terms]
    right += np.einsum("pkt,pt->kt", q, express(factors.r, targets.drift.T)[0] - np.einsum("pkt,kt->pt", q, right))
    backward(factors.block, right)
    return right.T


def _distinct_sets(neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct rows in the order they appear, the targets grouped by row, and the size of each group."""
    rows = np.sort(neighbours, axis=1)
    keys = np.einsum("tk,k->t", rows, np.random.default_rng(0).integers(1, 1 << 62, rows.shape[1]))
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    leader = first[group]
    # Comparing the rows themselves makes a collision of keys harmless.
    if not np.array_equal(rows, rows.take(leader, axis=0)):
        leader = np.arange(len(rows))
    counts = np.bincount(leader)
    return rows[np.flatnonzero(counts)].astype(np.intp), np.argsort(leader, kind="stable"), counts[counts > 0]


class _Factors:
    """The factorised systems of `sets[neighbour, set]`. Padding becomes a sample unrelated to everything."""

    def __init__(self, system: System, sets: np.ndarray) -> None:
        self.system, self.sets = system, sets
        self.present = None if sets.min() != NONE else sets != NONE
        size, terms = len(sets), system.drift.shape[1]
        self.block = self._assemble()
        self.singular = factorise(self.block, size)
        basis = orthonormalise(self.block[size : size + terms])
        self.r, values = basis.r, self.block[size + terms :]
        self.whitened = np.concatenate([basis.q, values])
        self.drift_values = np.einsum("pks,cks->pcs", basis.q, values)

    def _assemble(self) -> np.ndarray:
        system, sets, size = self.system, self.sets, len(self.sets)
        terms = system.drift.shape[1]
        block = empty_block(size + terms + system.values.shape[1], size, sets.shape[1])
        block[size : size + terms] = np.moveaxis(system.drift[sets], 2, 0)
        block[size + terms :] = np.moveaxis(system.values[sets], 2, 0)

        # Sets that lie near each other draw on few samples, whose covariances are cheaper to look up.
        lowest = sets.min()
        is_used = np.bincount(sets.ravel() - lowest) > 0
        used = np.flatnonzero(is_used) + lowest
        if len(used) ** 2 < sets.size * size / 2:
            table, local = system.between(used[:, None], used).ravel(), (np.cumsum(is_used) - 1).take(sets - lowest)
            for j in range(size):
                table.take(local[j:] + local[j] * len(used), out=block[j:size, j], mode="clip")
        else:
            for j in range(size):
                block[j:size, j] = system.between(sets[j:], sets[j])

        diagonal = np.arange(size)
        block[diagonal, diagonal] += system.noise[sets]
        if self.present is not None:
            # NONE sorts first, so clearing a padded column's lower part clears its row too.
            for j in range(size):
                block[j:, j] *= self.present[j]
                block[j, j] += ~self.present[j]
        return block

    def solve(self, targets: Targets, systems: np.ndarray, progress: Progress) -> Solution:
        def each(per_set: np.ndarray) -> np.ndarray:
            return spread(per_set, systems)

        to_target = self.whiten(
            targets.to_samples(self.system, np.arange(len(targets)), each(self.sets), progress), systems
        )
        if targets.local_samples is not None:
            known, to_local = (
                each(self.block[len(self.sets) :]),
                self._to_local(targets, targets.local_samples, systems),
            )
            solution = add_local_samples(self.system, targets, known, to_target, to_local, progress)
        else:
            projections = np.einsum("ckt,kt->ct", each(self.whitened), to_target)
            variance = targets.own_variance() - np.einsum("kt,kt->t", to_target, to_target)
            solution = combine(self.system, targets, each(self.r), each(self.drift_values), projections, variance)
        solution.fail(each(self.singular), Status.SINGULAR)
        return solution

    def whiten(self, covariances: np.ndarray, systems: np.ndarray) -> np.ndarray:
        """L⁻¹ times `covariances[neighbour, point]`, in place."""
        if self.present is not None:
            covariances *= spread(self.present, systems)
        forward(self.block, covariances, systems)
        return covariances

    def _to_local(self, targets: Targets, local_samples: LocalSamples, systems: np.ndarray) -> np.ndarray:
        """[neighbour, own sample, target]. Adjacent targets share most of theirs, and each is solved once a set."""
        # On Windows, NumPy 1's default integer has 32 bits.
        keys = systems.astype(np.int64) * (int(local_samples.identity.max()) + 1) + local_samples.identity
        _, first, distinct = np.unique(keys, return_index=True, return_inverse=True)
        own, target = np.divmod(first, len(targets))
        sets, (east, north) = spread(self.sets, systems[target]), local_samples.offsets[:, own, target]
        dx, dy = targets.xy[target, 0] - self.system.x[sets], targets.xy[target, 1] - self.system.y[sets]
        covariances = self.system.covariance.between(
            dx + east, dy + north, local_samples.variable[own], self.system.variable_of(sets)
        )
        return self.whiten(covariances, systems[target]).take(distinct.reshape(keys.shape), axis=1)


def solve_one_set(system: System, samples: np.ndarray, targets: Targets, progress: Progress) -> Solution:
    try:
        return DenseSolver(system.take(samples[samples != NONE]), progress).solve(targets, progress)
    except SingularSystem:
        return Solution.empty(len(targets), system.values.shape[1], Status.SINGULAR)
