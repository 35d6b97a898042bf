"""A model text with ? for the numbers to fit. The rest are held."""

from __future__ import annotations

import math
import re
from itertools import product
from typing import Callable

import numpy as np

from ..models.model import Model, scaled
from ..models.text import parse_model, without_comments
from ..models.trend import Design
from ..runtime.blas import single_threaded
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from ..runtime.wording import significant
from .fit import posterior_of_design, require_samples
from .priors import RANGE_SPREAD, USUAL_RANGE, UnitModel

# What a ? stands for, by the text before it.
ROLES = {
    "azimuth": r"@\s*$",
    "shape": r"(nu|alpha|theta)\s*=\s*$",
    "minor": r"[x×]\s*$",
    "range": r"\([^)]*$",
    "sill": "",
}


def has_blanks(text: str) -> bool:
    return "?" in without_comments(text)


def fit_template(design: Design, text: str, progress: Progress) -> Model:
    require_samples(design)
    pieces = without_comments(text).split("?")
    roles = [
        next(role for role, mark in ROLES.items() if re.search(mark, "?".join(pieces[:end]), re.I))
        for end in range(1, len(pieces))
    ]
    if not design.residuals().std():
        raise InputError(tr("The values do not vary, so there is nothing to fit. Type the whole model."))
    posterior, variance = posterior_of_design(design, None, progress)
    length = posterior.prior.size
    units = {"sill": variance, "range": length, "minor": length, "shape": 1.0}

    def build(x: np.ndarray) -> Model:
        values = [
            round(math.degrees(one) % 180, 1)
            if role == "azimuth"
            else significant(units[role] * math.exp(np.clip(one, -18, 4)))
            for role, one in zip(roles, x)
        ]
        return parse_model("".join(f"{piece}{value!r}" for piece, value in zip(pieces, values)) + pieces[-1])

    def cost(x: np.ndarray) -> float:
        try:
            model = scaled(build(x), 1 / variance)
        except InputError:
            return 1e12
        unit = UnitModel(scaled(model, 1 / model.sill))
        prior = sum(
            ((one - math.log(USUAL_RANGE)) / RANGE_SPREAD / 2) ** 2
            for role, one in zip(roles, x)
            if role in ("range", "minor")
        )
        return (
            min(posterior.likelihood(unit, model.sill).deviance, 1e11) + posterior.misfit(unit, model.sill) ** 2 + prior
        )

    starts = []
    for reach, minor, azimuth in product((-3.0, -1.5, 0.0, 2.0), (0.5, 2.0, 6.0), np.arange(4) * math.pi / 4):
        usual = {
            "sill": -math.log(roles.count("sill") or 1),
            "range": reach,
            "minor": reach - minor,
            "azimuth": azimuth,
            "shape": 0.0,
        }
        # Several ranges start apart, or their structures could not be told from each other.
        starts.append(
            tuple(usual[role] + (role in ("range", "minor")) * roles[:at].count(role) for at, role in enumerate(roles))
        )
    _require_sill(build, starts)
    with single_threaded():
        best = np.array(min(dict.fromkeys(starts), key=lambda x: cost(np.array(x))))
        for done, step in enumerate((0.7, 0.25), 1):
            options = {
                "initial_simplex": np.vstack([best, best - step * np.eye(len(best))]),
                "xatol": 0.01,
                "fatol": 0.02,
                "maxfev": 80 * len(best),
            }
            best = scipy.optimize.minimize(cost, best, method="Nelder-Mead", options=options).x
            progress.update(done / 2)
    progress.note(tr("Fitted by restricted likelihood, holding the numbers given: {}", build(best)))
    return build(best)


def _require_sill(build: Callable[[np.ndarray], Model], starts: list[tuple[float, ...]]) -> None:
    """Also raises the text's own mistake, if no start gives a model."""
    mistakes = []
    for start in starts:
        try:
            model = build(np.array(start))
        except InputError as error:
            mistakes.append(str(error))
            continue
        if math.isinf(model.sill):
            raise InputError(
                tr("Only structures with a sill can be fitted with ?. For a power model, use the Hurst exponent.")
            )
        return
    raise InputError(mistakes[0])
