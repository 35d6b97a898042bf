"""The linear model of coregionalisation: shared structures, each with a positive semi-definite matrix of sills."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.wording import number
from .model import Model, Structure, require_valid
from .shapes import SHAPES
from .text import parse_models, split_rescaling

EXAMPLE = "1: 1.8 sph(900); 2: 1.1 sph(900); 1x2: 0.55 sph(900)"


@dataclass(frozen=True, eq=False)
class Coregionalisation:
    """The `structures` with their `sills[structure, variable, variable]`, in each variable's units, the primary first.

    `rescaled` asks standardised cokriging to bring each secondary to the primary's variance, and to the sign of a
    positive correlation. `str()` gives the text that `parse_coregionalisation` reads.
    """

    structures: tuple[Structure, ...]
    sills: np.ndarray
    rescaled: bool = False

    def __post_init__(self) -> None:
        for variable in range(self.variables):
            require_valid(self.model(variable))
        for part, sills in zip(self.structures, self.sills):
            if not SHAPES[part.shape].has_sill:
                raise InputError(
                    tr("Cokriging needs structures with a sill, and {} has none. Use a long range.", part.shape)
                )
            _require_definite(part, sills)

    def __str__(self) -> str:
        parts = [f"{one + 1}: {self.model(one)}" for one in range(self.variables)]
        parts += [
            f"{one + 1}x{other + 1}: {self.model(one, other)}" for one, other in combinations(range(self.variables), 2)
        ]
        return "; ".join(parts + ["secondary: rescaled"] * self.rescaled)

    @property
    def variables(self) -> int:
        return int(self.sills.shape[1])

    def model(self, variable: int, other: int | None = None) -> Model:
        """A `variable`'s own model, or its cross model with an `other`. The primary is 0."""
        sills = self.sills[:, variable, variable if other is None else other]
        parts = tuple(replace(part, sill=float(sill)) for part, sill in zip(self.structures, sills) if sill)
        return Model(parts or (Structure("nug", 0.0),))

    def correlation(self, variable: int, other: int = 0) -> float:
        """Of a `variable` with an `other` at one place. The primary is 0."""
        total = self.sills.sum(axis=0)
        return float(total[variable, other] / math.sqrt(total[variable, variable]) / math.sqrt(total[other, other]))


def parse_coregionalisation(text: str) -> Coregionalisation:
    """From a `text` that labels the variables 1, 2, … and their cross models 1x2, and so on."""
    models = parse_models(text)
    count = max(sum(label.isdecimal() for label in models), 2)
    pairs = {str(one + 1): (one, one) for one in range(count)}
    pairs.update({f"{one + 1}x{other + 1}": (one, other) for one, other in combinations(range(count), 2)})
    if set(models) != set(pairs):
        raise InputError(
            tr(
                "Cokriging needs models labelled {}, where 1 is the value at the wells, as in “{}”. Write “0 nug” for "
                "no correlation, or leave the model empty to fit one.",
                ", ".join(pairs),
                EXAMPLE,
            )
        )
    terms = []
    for label, (one, other) in pairs.items():
        place = np.zeros((count, count))
        place[one, other] = place[other, one] = 1.0
        terms.append((models[label], place))
    return combined(terms, rescaled=split_rescaling(text)[1])


def require_variables(model: Coregionalisation, secondaries: Sequence[str]) -> None:
    if model.variables != len(secondaries) + 1:
        raise InputError(
            tr(
                "The model has {} variables, but there are {}: the wells and {}. Give a model for each, or leave "
                "it empty to fit one.",
                model.variables,
                len(secondaries) + 1,
                ", ".join(secondaries),
            )
        )


def combined(terms: Iterable[tuple[Model, np.ndarray]], *, rescaled: bool = False) -> Coregionalisation:
    """The sum of models, each multiplied by a matrix. Structures that differ only in their sill become one."""
    sills: dict[Structure, np.ndarray] = {}
    for model, matrix in terms:
        for part in model.structures:
            unit = replace(part, sill=1.0, azimuth=part.azimuth % 180)
            if unit.minor in (None, unit.range):
                unit = replace(unit, minor=None, azimuth=0.0)
            sills[unit] = sills.get(unit, 0.0) + part.sill * matrix
    order = sorted(sills, key=lambda part: part.shape != "nug")
    return Coregionalisation(tuple(order), np.array([sills[part] for part in order]), rescaled)


def with_safe_digits(model: Coregionalisation) -> Coregionalisation:
    """Six digits, so that the text is the model that runs. Cross sills shrink a little, or rounding could spoil it."""
    shrunk = model.sills * np.where(np.eye(model.variables), 1.0, 1 - 1e-5 * model.variables)
    return replace(model, sills=np.vectorize(lambda sill: float(f"{sill:.6g}"))(shrunk))


def scales(model: Coregionalisation) -> np.ndarray:
    """How much of each variable's units makes one of the primary's; all 1 unless the model is `rescaled`."""
    if not model.rescaled:
        return np.ones(model.variables)
    total = model.sills.sum(axis=0)
    return np.where(total[0] < 0, -1.0, 1.0) * np.sqrt(total.diagonal() / total[0, 0])


def _require_definite(part: Structure, sills: np.ndarray) -> None:
    name, spread = str(part).partition(" ")[2], np.sqrt(sills.diagonal())
    for one, other in combinations(range(len(sills)), 2):
        most = spread[one] * spread[other]
        if abs(sills[one, other]) > most * (1 + 1e-9):
            raise InputError(
                tr(
                    "In {}, {}x{} has the sill {:g}, but with sills of {:g} and {:g} the cross sill may be at "
                    "most {}, of either sign. Lower it, or give both variables that structure.",
                    name,
                    one + 1,
                    other + 1,
                    sills[one, other],
                    sills[one, one],
                    sills[other, other],
                    number(most, 6),
                )
            )
    unit = np.where(spread > 0, spread, 1.0)
    if np.linalg.eigvalsh(sills / unit / unit[:, None])[0] < -1e-9:
        raise InputError(
            tr(
                "In {}, no variables can have all these correlations at once (the sills are not positive "
                "semi-definite). Lower the cross sills.",
                name,
            )
        )
