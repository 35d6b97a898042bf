"""Unconditional fields as sums of random waves.

Unlike a sequential simulation they have a value anywhere, such as at the picks of a deviated well, need no more than
a tile in memory, and cost the same if every realisation has ranges of its own.
"""

from __future__ import annotations

import math

import numpy as np

from ..data.geometry import azimuth_axes
from ..models.model import Structure
from ..models.scaled import OF_THROWS, ScaledCovariance
from ..models.shapes import SHAPES
from ..runtime.blas import product

WAVES = 192
# Short waves hold little of the variance but all that is left between close wells, so they get more than their share.
STRETCH = 3


class Waves:
    """`count` fields of variance 1, with the correlation of an exponential, Matérn or Gaussian `structure`."""

    def __init__(self, structure: Structure, count: int, generator: np.random.Generator) -> None:
        strata = (np.arange(WAVES) + generator.uniform(1e-6, 1, WAVES)) / WAVES
        # The share of the variance that lies in shorter waves than each.
        shorter, smoothness = strata**STRETCH, structure.parameter or 0.5
        if structure.shape == "gau":
            numbers = np.sqrt(-12 * np.log(shorter))
        else:
            per_scale = SHAPES[structure.shape].range_per_scale(smoothness)
            numbers = per_scale * np.sqrt(np.minimum(shorter ** (-1 / smoothness) - 1, 1e12))
        # The golden angle spreads the directions of every band of lengths evenly.
        angles = math.pi * (generator.random() + np.arange(WAVES) * (math.sqrt(5) - 1) / 2)
        axes = azimuth_axes(structure.azimuth) / [[structure.range], [structure.minor or structure.range]]
        self._vectors = (numbers * np.array([np.cos(angles), np.sin(angles)])).T @ axes
        sizes = np.sqrt(STRETCH * strata ** (STRETCH - 1) / WAVES)
        self._cosines, self._sines = (generator.standard_normal((2, count, WAVES)) * sizes).astype(np.float32)

    def at(self, xy: np.ndarray) -> np.ndarray:
        """[field, point]"""
        cosine, sine = self._phases(xy)
        return product(self._cosines, cosine.T) + product(self._sines, sine.T)

    def on_lattice(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """[field, point], at each of the points `rows` moved by each of the offsets `columns`, row by row."""
        cosine, sine = self._phases(rows)
        first, second = self._cosines[:, None], self._sines[:, None]
        along = np.concatenate([first * cosine + second * sine, second * cosine - first * sine], axis=2)
        return product(along.reshape(-1, 2 * WAVES), np.hstack(self._phases(columns)).T).reshape(len(along), -1)

    def _phases(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Single precision is several times quicker, and is enough once the whole turns are taken off.
        turns = xy @ (self._vectors.T / (2 * math.pi))
        angles = (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * math.pi)
        return np.cos(angles), np.sin(angles)


class ScaledFields:
    """One draw of the fields of a `covariance`, each at its size, with so many `terms` of throws."""

    def __init__(self, covariance: ScaledCovariance, terms: int, generator: np.random.Generator) -> None:
        self._waves = [
            Waves(covariance.structures[structure], own.stop - own.start, generator)
            for structure, own in covariance.groups
            if structure != OF_THROWS
        ]
        self._throws = generator.standard_normal((int((covariance.of == OF_THROWS).sum()), terms))
        self._deviations = covariance.deviations

    def at(self, xy: np.ndarray, throws: np.ndarray) -> np.ndarray:
        """[field, point], where the terms' surfaces are `throws[point, term]`."""
        return self._scaled([one.at(xy) for one in self._waves], throws)

    def on_lattice(self, rows: np.ndarray, columns: np.ndarray, throws: np.ndarray) -> np.ndarray:
        return self._scaled([one.on_lattice(rows, columns) for one in self._waves], throws)

    def _scaled(self, fields: list[np.ndarray], throws: np.ndarray) -> np.ndarray:
        return np.vstack([*fields, self._throws @ throws.T]) * self._deviations[:, None]
