"""A variogram model: a sum of structures."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..data.geometry import azimuth_axes
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.wording import significant
from .shapes import SHAPES

# The search ellipse of a zonal structure would otherwise be endless.
ZONAL_SEARCH_RATIO = 10.0

# A fitted anisotropy weaker than this is taken for none.
SMALLEST_RATIO = 1.2


@dataclass(frozen=True)
class Structure:
    """One term of a model, with its `shape` and its `sill`, as in `0.3 sph(1200 x 500 @ 35)`.

    `range` is the practical range along `azimuth` (infinite for a zonal structure), and `minor` the one across it;
    None makes the structure isotropic. `parameter` is the shape's theta, nu or alpha.
    """

    shape: str
    sill: float
    range: float = 1.0
    minor: float | None = None
    azimuth: float = 0.0
    parameter: float | None = None

    def __post_init__(self) -> None:
        if self.shape not in SHAPES:
            raise InputError(tr("There is no structure “{}”. Use one of {}.", self.shape, ", ".join(SHAPES)))
        if not (math.isfinite(self.sill) and math.isfinite(self.azimuth)):
            raise InputError(tr("The sill and the azimuth must be finite numbers."))
        across = self.range if self.minor is None else self.minor
        if not (self.range > 1e-100 and 1e-100 < across < math.inf):
            raise InputError(
                tr("A range must be above 0, and only the major one may be inf, as in sph(inf x 300 @ 90).")
            )
        if across > self.range:
            raise InputError(
                tr(
                    "The major range comes first, and the azimuth is its direction. For these ranges write "
                    "{} x {} @ {}.",
                    _text(across),
                    _text(self.range),
                    _text((self.azimuth + 90) % 180),
                )
            )
        rule = SHAPES[self.shape].parameter
        if rule is None:
            if self.parameter is not None:
                raise InputError(tr("{} takes no shape parameter.", self.shape))
            return
        value = rule.default if self.parameter is None else self.parameter
        if value is None or not rule.low < value < rule.high:
            raise InputError(
                tr("{} needs {}= a number above {:g} and below {:g}.", self.shape, rule.name, rule.low, rule.high)
            )
        object.__setattr__(self, "parameter", value)

    def __str__(self) -> str:
        if self.shape == "nug":
            return f"{_text(self.sill)} nug"
        arguments = []
        if self.minor is not None:
            arguments.append(f"{_text(self.range)} x {_text(self.minor)} @ {_text(self.azimuth)}")
        elif self.range != 1 or self.shape not in ("pow", "lin"):
            arguments.append(_text(self.range))
        rule = SHAPES[self.shape].parameter
        if rule is not None and self.parameter is not None:
            arguments.append(f"{rule.name}={_text(self.parameter)}")
        return f"{_text(self.sill)} {self.shape}" + (f"({' '.join(arguments)})" if arguments else "")


@dataclass(frozen=True)
class Model:
    """Nested `structures`. `str(model)` is the model text that `parse_model` reads."""

    structures: tuple[Structure, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "structures", tuple(self.structures))
        if not self.structures:
            raise InputError(tr("The model is empty. Give at least one structure, such as 1 sph(500)."))

    def __str__(self) -> str:
        return " + ".join(map(str, self.structures)).replace("+ -", "- ")

    @property
    def nugget(self) -> float:
        return sum(part.sill for part in self.structures if part.shape == "nug")

    @property
    def sill(self) -> float:
        """The total sill, nugget included; infinite if a structure has none."""
        if any(part.sill and not SHAPES[part.shape].has_sill for part in self.structures):
            return math.inf
        return sum(part.sill for part in self.structures)

    def gamma(self, distance: ArrayLike, azimuth: ArrayLike = 0.0) -> np.ndarray:
        """The variogram at each `distance` along an `azimuth`."""
        angle, length = np.radians(azimuth), np.asarray(distance, dtype=float)
        dx, dy = np.broadcast_arrays(length * np.sin(angle), length * np.cos(angle))
        return gamma_of_lag(self, dx.ravel(), dy.ravel()).reshape(dx.shape)


def gamma_of_lag(model: Model, dx: np.ndarray, dy: np.ndarray) -> np.ndarray:
    total = np.zeros(dx.shape)
    for part in model.structures:
        total += part.sill * (SHAPES[part.shape].has_sill - correlation(part, dx, dy))
    return total


def correlation(part: Structure, dx: np.ndarray, dy: np.ndarray, length: np.ndarray | None = None) -> np.ndarray:
    """A structure's correlation over lags (dx, dy), whose `length` may be at hand already."""
    if part.minor is None:
        reduced = (lag_length(dx, dy) if length is None else length) * (1.0 / part.range)
    else:
        (a, b), (c, d) = azimuth_axes(part.azimuth) / [[part.range], [part.minor]]
        reduced = lag_length(a * dx + b * dy, c * dx + d * dy)
    return SHAPES[part.shape].correlation(reduced, part.parameter or 0.0)


def lag_length(dx: np.ndarray, dy: np.ndarray) -> np.ndarray:
    # numpy.hypot guards against overflow, at several times the cost.
    length = dx * dx
    length += dy * dy
    return np.sqrt(length, out=length)


def scaled(model: Model, factor: float) -> Model:
    return Model(tuple(replace(part, sill=part.sill * factor) for part in model.structures))


def spatial_structures(model: Model) -> list[Structure]:
    """The structures that carry continuity."""
    return [part for part in model.structures if part.shape != "nug" and part.sill != 0]


def anisotropy(model: Model) -> tuple[float, float]:
    """The azimuth and the major-to-minor ratio of the structure with the largest sill, the first if several."""
    main = max(spatial_structures(model), key=lambda part: part.sill, default=None)
    if main is None or main.minor is None:
        return 0.0, 1.0
    return main.azimuth, ZONAL_SEARCH_RATIO if math.isinf(main.range) else main.range / main.minor


def require_valid(model: Model) -> Model:
    """Refuse what only a cross model may have."""
    if any(part.sill < 0 for part in model.structures) or not any(part.sill for part in model.structures):
        raise InputError(tr("The model “{}” has a negative sill, or none above 0. Give positive sills.", model))
    return model


def _text(value: float) -> str:
    return f"{value:.12g}"


def rounded(model: Model, sill: float | None = None) -> Model:
    """To a few digits, so that the reported text is exactly the model that runs. Its sills sum to any `sill`."""
    parts = [
        replace(
            part,
            sill=significant(part.sill * (1.0 if sill is None else sill / model.sill)),
            range=significant(part.range, 3),
            minor=part.minor and significant(part.minor, 3),
            azimuth=round(part.azimuth) % 180,
        )
        for part in model.structures
        if part.sill > 0
    ]
    if sill is None:
        return Model(tuple(parts))
    largest = max(parts, key=lambda part: part.sill)
    rest = significant(sill - sum(part.sill for part in parts if part is not largest), 12)
    return Model(tuple(replace(part, sill=rest) if part is largest else part for part in parts))


def in_units(model: Model, variance: float, length: float) -> Model:
    """With every sill and every range multiplied."""

    def stretched(part: Structure) -> Structure:
        return replace(part, range=part.range * length, minor=part.minor and part.minor * length)

    return Model(tuple(part if part.shape == "nug" else stretched(part) for part in scaled(model, variance).structures))


def mean_variogram(model: Model, xy: np.ndarray) -> float:
    """Between distinct points; the sill if there are none."""
    first, second = np.tril_indices(len(xy), -1)
    return float(gamma_of_lag(model, *(xy[first] - xy[second]).T).mean()) if len(first) else model.sill
