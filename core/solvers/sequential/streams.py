"""A simulation's random numbers. Each path and realisation has a stream of its own, which follows from the seed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

PATHS, FIELDS, PARAMETERS, COEFFICIENTS, THROWS = range(5)


@dataclass(frozen=True)
class Normals:
    """Standard normal numbers, as a sum of generators' whose factors' squares add up to 1."""

    parts: Sequence[tuple[float, np.random.Generator]]

    def fill(self, out: np.ndarray) -> None:
        (factor, first), *others = self.parts
        first.standard_normal(out=out, dtype=np.float32)
        if factor != 1:
            out *= factor
        for factor, random in others:
            out += factor * random.standard_normal(out.shape, dtype=np.float32)


@dataclass(frozen=True)
class Streams:
    """Several variables with one seed share their paths, and each takes its own `mix` of the same normal numbers."""

    seed: int
    variable: int = 0
    mix: tuple[float, ...] = (1.0,)

    def path(self, index: int) -> np.random.Generator:
        return self._generator(PATHS, 0, index)

    def field(self, index: int) -> Normals:
        return self._normals(FIELDS, index)

    def throws(self, index: int) -> Normals:
        return self._normals(THROWS, index)

    def parameters(self, block: int) -> tuple[np.random.Generator, Normals]:
        return self._generator(PARAMETERS, self.variable, block), self._normals(COEFFICIENTS, block)

    def _normals(self, purpose: int, index: int) -> Normals:
        return Normals(
            [(factor, self._generator(purpose, part, index)) for part, factor in enumerate(self.mix) if factor]
        )

    def _generator(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
