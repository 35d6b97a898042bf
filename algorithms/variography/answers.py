"""What a variogram model says, in the words that lead a report."""

from __future__ import annotations

import math

from ...core import Model
from ...core.models.model import spatial_structures
from ...core.runtime.language import formatted, tr
from ...core.runtime.wording import significant
from ..framework.run import Run


def continuity(
    run: Run, model: Model | None, name: str, unit: str, span: float = math.inf, *, with_nugget: bool = True
) -> str:
    """How far `name` is correlated, by the model's longest structure, and its nugget. The data are `span` across."""
    if model is None:
        return tr("There are too few samples to fit a model, so the plots show the data alone.")
    is_typed = run.has("MODEL") and "?" not in run.text("MODEL")
    source = tr("the model given") if is_typed else tr("the fitted model")
    longest = max((part for part in spatial_structures(model) if part.sill), key=lambda part: part.range, default=None)
    if longest is None:
        return tr("According to {}, {} is not correlated from one place to the next.", source, name)
    if math.isinf(model.sill + longest.range):
        return tr("According to {}, {} has no range: it does not level off at one sill.", source, name)
    reach = _length(longest.range, unit)
    if longest.minor is None or longest.minor == longest.range:
        answer = tr("According to {}, {} is correlated over about {}.", source, name, reach)
    else:
        answer = tr(
            "According to {}, {} is correlated over about {} along azimuth {:g}°, and over {} across it.",
            source,
            name,
            reach,
            longest.azimuth,
            _length(longest.minor, unit),
        )
    if longest.range > span:
        return tr("{} The data span only {}, so a range as long as that is a rough guide.", answer, _length(span, unit))
    share = model.nugget / model.sill
    if share < 0.01 or not with_nugget:
        return answer
    return tr("{} Noise and very local changes (the nugget) make up {:.0%} of its variance.", answer, share)


def _length(length: float, unit: str) -> str:
    return f"{formatted(significant(length, 3), ',.12g')} {unit}"
