"""What the editor's handles and buttons do to a model. Structures are counted without the nugget."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ...core import Model, Structure
from ...core.models.shapes import SHAPES
from ...core.runtime.wording import significant

STARTING_PARAMETER = {"mat": 1.5, "pow": 1.0}
FIRST_RATIO = 2


def structures(model: Model) -> list[Structure]:
    return [part for part in model.structures if part.shape != "nug"]


def azimuth_of(model: Model) -> float | None:
    """None for an isotropic model."""
    return next((part.azimuth % 180 for part in structures(model) if part.minor is not None), None)


def with_nugget(model: Model, nugget: float) -> Model:
    return _built(significant(max(nugget, 0.0), 3), structures(model)) or model


def with_sill(model: Model, index: int, sill: float) -> Model:
    return _changed(model, index, replace(structures(model)[index], sill=significant(sill, 3)))


def with_range(model: Model, index: int, length: float, across: bool) -> Model:
    """The minor range never passes the major."""
    part, length = structures(model)[index], significant(length, 3)
    if across:
        return _changed(model, index, replace(part, minor=min(length, part.range)))
    return _changed(model, index, replace(part, range=length, minor=part.minor and min(part.minor, length)))


def with_shape(model: Model, index: int, shape: str) -> Model:
    part = structures(model)[index]
    return _changed(model, index, replace(part, shape=shape, parameter=STARTING_PARAMETER.get(shape)))


def turned(model: Model, azimuth: float) -> Model:
    """Every anisotropic structure turns by the same angle. An isotropic model is stretched first."""
    now, azimuth = azimuth_of(model), round(azimuth) % 180
    if now is None:
        parts = [replace(one, minor=one.range / FIRST_RATIO, azimuth=azimuth) for one in structures(model)]
    else:
        parts = [replace(one, azimuth=(one.azimuth + azimuth - now) % 180) for one in structures(model)]
    return _built(model.nugget, parts) or model


def isotropic(model: Model) -> Model:
    """A zonal structure takes its one finite range."""
    parts = [
        replace(one, range=one.minor if one.minor and math.isinf(one.range) else one.range, minor=None, azimuth=0)
        for one in structures(model)
    ]
    return _built(model.nugget, parts) or model


def with_another(model: Model, reach: float) -> Model:
    """The new structure is longer than the last, and takes a third of its sill."""
    parts = structures(model)
    if not parts:
        return _built(model.nugget / 2, [Structure("sph", model.nugget / 2, significant(reach / 2, 3))]) or model
    last = parts[-1]
    longer = significant(min(2 * last.range, 1.5 * reach), 3) if SHAPES[last.shape].has_sill else significant(reach, 3)
    minor = last.minor and significant(longer * (last.minor / last.range or 1), 3)
    added = Structure("sph", significant(last.sill / 3, 3), longer, minor, last.azimuth)
    return _built(model.nugget, [*parts[:-1], replace(last, sill=significant(last.sill * 2 / 3, 3)), added]) or model


def without(model: Model, index: int) -> Model:
    return _built(model.nugget, [part for place, part in enumerate(structures(model)) if place != index]) or model


def _changed(model: Model, index: int, part: Structure) -> Model:
    parts = structures(model)
    parts[index] = part
    return _built(model.nugget, parts) or model


def _built(nugget: float, parts: Sequence[Structure]) -> Model | None:
    """None if nothing would be left."""
    every = (*([Structure("nug", nugget)] if nugget else []), *parts)
    return Model(every) if every else None
