"""A surface's depth as a trend, plus coefficients times drift columns, plus random fields times loadings.

After Abrahamsen: a horizon's surface is the sum of the intervals above it, each its time multiplied by a velocity law
and a residual velocity field, plus the error of the horizon.

A surface with no horizon follows from the layers' thicknesses. Between two horizons they are corrected to their
total in proportion to their thickness, as D'Abbadia and Remacre do. To first order that is linear, so it is done
inside the system, where a pick of any surface informs all the others. Above the first horizon and below the last
there is no total, and the layers are just added up.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..data.geometry import diameter
from ..inference.priors import (
    AT_A_WELL,
    AT_WELL_RANGE,
    DATUM_ERROR,
    FARTHEST_SIDEWAYS,
    GRADIENT_SPREAD,
    HORIZON_ERROR,
    LAYER_POWER,
    LAYER_VARIATION,
    LOCAL_RANGE,
    LOCAL_VELOCITY,
    MEAN_THICKNESS_SPREAD,
    NOISE_SHARE_SPREAD,
    REGIONAL_RANGE,
    REGIONAL_VELOCITY,
    RESIDUAL_RANGE_SPREADS,
    SIDEWAYS,
    THICKENING,
    UNKNOWN_DATUM,
    UNSEEN_THROW,
)
from ..layers.correction import correct_layers
from ..models.scaled import ScaledPoints
from .description import ROUGH, RandomField, StackDescription, UsualRange
from .faulted import FaultTerms
from .horizons import Horizons, Seismic
from .laws import Law, thickness
from .surfaces import Succession

# The residual's structures: regional and smooth, and local and rough, for the seismic and again for the layers that it
# does not see; and around a single well.
REGIONAL, LOCAL, LAYER_REGIONAL, LAYER_LOCAL, AT_WELL = range(5)


class Interval(NamedTuple):
    """The trend takes the law at `coefficients`. `gradient` is the spread of a k that the law itself does not have."""

    law: Law
    coefficients: np.ndarray
    prior: np.ndarray
    spread: np.ndarray
    gradient: float = 0.0

    def allowing_a_gradient(self) -> Interval:
        return self._replace(gradient=GRADIENT_SPREAD * ("k" not in self.law.coefficients))


@dataclass(frozen=True, eq=False)
class StackModel(StackDescription):
    """A stack in time. `datum` is the height of time zero above the depths' zero."""

    succession: Succession
    horizons: Horizons
    intervals: Sequence[Interval]
    datum: float
    metre: float
    has_wells: bool = True
    datum_is_free: bool = False
    faults: FaultTerms | None = None

    def with_coefficients(self, changes: np.ndarray) -> StackModel:
        """Moves the laws by the first of the drift's coefficients."""
        pairs = zip(self.intervals, changes[: 2 * len(self.intervals)].reshape(-1, 2))
        return replace(self, intervals=[one._replace(coefficients=one.coefficients + change) for one, change in pairs])

    @cached_property
    def velocities(self) -> np.ndarray:
        return typical_velocities(self.succession, self.metre)

    @cached_property
    def _layers(self) -> UnseenLayers:
        return layers_of(self.succession)

    @cached_property
    def prior(self) -> tuple[np.ndarray, np.ndarray]:
        layers, metre = self._layers, self.metre
        given = self.horizons.probes.error.mean(axis=1) * self.velocities
        errors = np.where([one.error is None for one in self.horizons.items], HORIZON_ERROR * metre, given)
        # The relief of a thin interval's time is partly the horizons' errors, and the thickness does not follow that.
        noise = errors**2 + np.r_[0, errors[:-1]] ** 2
        relief = self.horizons.probes.time.var(axis=1) * self.velocities**2
        noise_share = noise / np.maximum(noise + relief, 1e-30)
        spreads = np.concatenate(
            [
                np.ravel([one.spread for one in self.intervals]),
                [one.gradient for one in self.intervals],
                [metre * (UNKNOWN_DATUM if self.datum_is_free else DATUM_ERROR)],
                NOISE_SHARE_SPREAD * noise_share,
                layers.thickness + MEAN_THICKNESS_SPREAD * metre,
                (layers.interval < 0)
                * (THICKENING + layers.thickness / max(self.succession.depths.max(), 100 * metre)),
            ]
        )
        laws = np.ravel([one.prior - one.coefficients for one in self.intervals])
        means = np.r_[laws, np.zeros(len(self.intervals) + 1), noise_share * self.has_wells]
        return np.r_[means, np.zeros(len(spreads) - len(means))], spreads

    @cached_property
    def fields(self) -> list[RandomField]:
        count, layers, metre, found = len(self.intervals), self._layers, self.metre, []
        sideways = min(SIDEWAYS, FARTHEST_SIDEWAYS / self.horizons.cell_size)
        for place, (horizon, velocity) in enumerate(zip(self.horizons.items, self.velocities)):
            reach, mix = layers.mix[:, place:].sum(axis=1), layers.mix[:, place]
            found.append(RandomField("velocity", place, REGIONAL, reach, 1 + place, REGIONAL_VELOCITY * velocity))
            found.append(RandomField("velocity", place, LOCAL, reach, 1 + place, LOCAL_VELOCITY * velocity))
            if horizon.error is None:
                found.append(RandomField("horizon", place, LOCAL, mix, 0, HORIZON_ERROR * metre))
                found.append(RandomField("dip", place, AT_WELL, mix * velocity, 1 + 3 * count + place, sideways))
            else:
                found.append(RandomField("horizon", place, LOCAL, mix * velocity, 1 + 2 * count + place, 1.0, True))
        for weights, size, interval, top in zip(layers.weights.T, layers.thickness, layers.interval, layers.top):
            usual, factor = (
                LAYER_VARIATION * metre * (size / metre + 1) ** LAYER_POWER,
                0 if interval < 0 else 1 + count + interval,
            )
            found += [
                RandomField("layer", top, structure, weights, factor, usual)
                for structure in (LAYER_REGIONAL, LAYER_LOCAL)
            ]
        own = np.eye(len(self.succession.names))
        found += [RandomField("pick", place, AT_WELL, one, 0, AT_A_WELL * metre) for place, one in enumerate(own)]
        if len(own) > 1:
            found.append(RandomField("well", 0, AT_WELL, own.sum(axis=0), 0, AT_A_WELL * metre))
        return sorted(found + self._throw_fields(UNSEEN_THROW * metre), key=lambda one: one.structure)

    def points(self, seismic: Seismic, surface: np.ndarray) -> ScaledPoints:
        succession, layers, count = self.succession, self._layers, len(self.intervals)
        depths, changes = self._horizons(seismic)
        typical = np.maximum(np.diff(succession.times, prepend=0), 1e-6)[:, None]
        factors = np.vstack(
            [np.ones(len(seismic.xy)), seismic.time, seismic.time / typical, seismic.error, seismic.dip]
        )
        mix, weights = layers.mix[surface], layers.weights[surface]
        every, lower = np.arange(len(seismic.xy)), self.needed[surface] - 1
        upper, share = np.maximum(lower - 1, 0), layers.mix[surface, lower]
        trend = share * depths[lower, every] + (1 - share) * depths[upper, every]
        # An outer layer may thicken away from the crest.
        relief = (
            share * (np.cumsum(seismic.time, axis=0)[lower, every] - succession.times[lower]) * self.velocities[lower]
        )
        columns = [
            share[..., None] * changes[lower, every] + (1 - share[..., None]) * changes[upper, every],
            np.ones(1),
            mix * ((typical - seismic.time).T * self.velocities),
            weights * factors[np.where(layers.interval < 0, 0, 1 + count + layers.interval)].T,
            weights * relief[..., None],
        ]
        drift = np.concatenate([np.broadcast_to(one, (*trend.shape, one.shape[-1])) for one in columns], axis=-1)
        loadings = np.array([one.weights for one in self.fields]).T[surface]
        loadings = loadings * factors[[one.factor for one in self.fields]].T
        return self._among_faults(seismic.xy, trend + layers.offset[surface] - self.datum, drift, loadings)

    def usual_ranges(self, wells: np.ndarray) -> list[UsualRange]:
        cell = self.horizons.cell_size
        survey = max(diameter(self.horizons.probes.xy), 10 * cell)
        drilled = float(np.clip(diameter(wells) if len(wells) else survey, survey / 4, survey))
        of_regional, of_local, of_well = RESIDUAL_RANGE_SPREADS
        regional = UsualRange(REGIONAL_RANGE * survey, of_regional, None, 0)
        local = UsualRange(LOCAL_RANGE * drilled, of_local, ROUGH, 0)
        spread_out = [regional, local, regional._replace(anisotropy=1), local._replace(anisotropy=1)]
        return [*spread_out, UsualRange(min(AT_WELL_RANGE * cell, survey / 30), of_well, ROUGH, None)]

    def _horizons(self, seismic: Seismic) -> tuple[np.ndarray, np.ndarray]:
        """Each horizon's depth below the datum by the laws, and its derivatives by their coefficients."""
        count, points = seismic.time.shape
        depths, changes = np.zeros((count + 1, points)), np.zeros((count + 1, points, 3 * count))
        typical_top = 0.0
        for place, (interval, time) in enumerate(zip(self.intervals, seismic.time)):
            first, second = interval.coefficients
            found = thickness(interval.law, first, second, time, depths[place], seismic.velocity[place])
            depths[place + 1] = depths[place] + found.value
            own = changes[place + 1] = changes[place] * (1 + found.by_top[:, None])
            own[:, 2 * place], own[:, 2 * place + 1] = found.by_first, found.by_second
            typical_base = self.succession.depths[self.succession.of_horizon[place]]
            own[:, 2 * count + place] = time * (depths[place] + found.value / 2 - (typical_top + typical_base) / 2)
            changes[place + 1], typical_top = own, typical_base
        return depths[1:], changes[1:]


def typical_velocities(succession: Succession, metre: float) -> np.ndarray:
    """Of each interval. A thin one's is kept within reason."""
    depths = succession.depths[succession.of_horizon]
    average = np.maximum(depths / succession.times, 1000 * metre)
    through = np.diff(depths, prepend=0) / np.maximum(np.diff(succession.times, prepend=0), 1e-9)
    return np.clip(through, 0.5 * average, 4 * average)


class UnseenLayers(NamedTuple):
    """A surface is its `mix` of the horizons' depths, its `offset`, and its `weights` of the layers' residuals.

    Each layer has a typical `thickness`, the surface at its `top`, and its `interval`, or −1 outside the horizons.
    """

    mix: np.ndarray
    offset: np.ndarray
    weights: np.ndarray
    thickness: np.ndarray
    top: np.ndarray
    interval: np.ndarray


def layers_of(succession: Succession) -> UnseenLayers:
    tied, count, thicknesses = succession.of_horizon, len(succession.names), np.diff(succession.depths)
    mix, weights, interval = np.zeros((count, len(tied))), np.zeros((count, count - 1)), np.full(count - 1, -1)
    first, last = tied[0], tied[-1]
    mix[: first + 1, 0] = mix[last:, -1] = 1
    weights[:first, :first] = -np.tri(first).T
    weights[last + 1 :, last:] = np.tri(count - 1 - last)
    offset = weights @ thicknesses
    for place, (top, base) in enumerate(zip(tied, tied[1:]), 1):
        shares = np.cumsum(correct_layers(thicknesses[top:base], 1.0).layers)
        shares[-1] = 1
        mix[top + 1 : base + 1, place - 1], mix[top + 1 : base + 1, place] = 1 - shares, shares
        weights[top + 1 : base + 1, top:base] = np.tri(base - top) - shares[:, None]
        interval[top:base] = place
    used = np.flatnonzero(weights.any(axis=0))
    return UnseenLayers(mix, offset, weights[:, used], thicknesses[used], used, interval[used])
