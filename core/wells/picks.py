"""Picks of surfaces in wells: what their qualifiers mean, and the order of the surfaces."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import listed

BASE_WORDS = r"(?i)base|bottom|btm"
MOST_SURFACES = 500


@dataclass(frozen=True, eq=False)
class Picks:
    """A row a pick. `depth` grows downwards. `md` is the measured depth, where it is known.

    A `qualifier` is a text such as "eroded", "faulted out", "not reached" or "not logged", or ER, FO, FP, NR or NL.
    A pick that has one needs no depth.
    """

    well: Sequence[str]
    surface: Sequence[str]
    xy: np.ndarray
    depth: np.ndarray
    md: np.ndarray | None = None
    qualifier: Sequence[str] = ()

    @property
    def measured(self) -> np.ndarray:
        """`md`, or NaN for every pick."""
        return np.full(len(self.depth), np.nan) if self.md is None else self.md


class Qualifier(Enum):
    """Each is a pattern for its usual codes, and its English, Portuguese and Spanish words."""

    ERODED = r"er|ero[ds].*|trunc.*|unconf.*|discord.*"
    ABSENT = r"abs|np|absent.*|ausente|pinch.*|notdeposited|notpresent"
    FAULTED = r"fo|fp|flt|fault.*|falha.*|falla.*|.*(byfault|porfalha|porfalla)"
    NOT_REACHED = r"nr|nde|not(reached|penetrated|drilled|deepenough)|belowtd|naoatingid.|noalcanzad."
    NOT_LOGGED = r"nl|notlogged|nolog|naoperfilad.|noregistrad."
    NONE = r".*"

    @property
    def is_on_surface(self) -> bool:
        """Whether a map of the surface should pass through the pick."""
        return self in (Qualifier.NONE, Qualifier.NOT_LOGGED)

    @property
    def label(self) -> str:
        """As it is written to a table."""
        return "" if self is Qualifier.NONE else self.name.lower().replace("_", " ")


def qualifiers_of(picks: Picks, progress: Progress) -> list[Qualifier]:
    def meaning(text: str) -> Qualifier:
        letters = re.sub(r"[^a-z]", "", unicodedata.normalize("NFKD", text.casefold()))
        return next(one for one in Qualifier if re.fullmatch(one.value, letters))

    meanings = {text: meaning(text) for text in sorted(set(picks.qualifier))}
    unknown = [text for text, one in meanings.items() if text and one is Qualifier.NONE]
    if unknown:
        progress.warn(tr("These qualifiers are not known, so their picks are used: {}.", listed(unknown, len(unknown))))
    return [meanings[text] for text in picks.qualifier] or [Qualifier.NONE] * len(picks.well)


def chosen_surfaces(picks: Picks, order: Sequence[str], progress: Progress) -> list[str]:
    """Those in `order`, or with none, all by name."""
    found = sorted(set(picks.surface) - {""})
    if len(order or found) > MOST_SURFACES:
        raise InputError(
            tr("There are {:,} surfaces, and the limit is {}. Check the surface field.", len(found), MOST_SURFACES)
        )
    unknown = [name for name in order if name not in found]
    if unknown or len(set(order)) < len(order):
        raise InputError(
            tr(
                "No pick is of {}. Name each once, from: {}.",
                ", ".join(unknown) or tr("a repeated surface"),
                listed(found, len(found)),
            )
        )
    unused = [name for name in found if name not in order]
    if order and unused:
        progress.note(tr("Surfaces not used: {}.", listed(unused, len(unused))))
    return list(order) or found


def order_downwards(depth: np.ndarray, names: Sequence[str], progress: Progress, *, insist: bool) -> list[int]:
    """By the wells' votes on each pair of columns; mean depths would mislead when deep surfaces are drilled on a crest.

    Of surfaces that always coincide, a base comes before a top. What the votes leave open is an error with
    `insist`, and is otherwise settled by mean depths.
    """
    votes = np.array([np.nansum(np.sign(depth - column[:, None]), axis=0) for column in depth.T])
    picked = np.isfinite(depth)
    differ = np.array([(np.abs(depth - column[:, None]) > 0).any(axis=0) for column in depth.T])
    coincide = (picked.T.astype(float) @ picked > 0) & ~differ
    means = np.where(picked.any(axis=0), np.nansum(depth, axis=0) / np.maximum(picked.sum(axis=0), 1), np.inf)
    order, left, unsettled = [], list(range(len(names))), set()
    while left:
        against = np.maximum(votes[np.ix_(left, left)], 0).sum(axis=0)
        ready = [one for one, count in zip(left, against) if count == against.min()]
        first = min(ready, key=lambda one: (means[one], names[one]))
        alike = [one for one in ready if one == first or coincide[first, one]]
        first = min(alike, key=lambda one: (not re.search(BASE_WORDS, names[one]), _is_member(names[one]), names[one]))
        if against.min() > 0 or len(alike) < len(ready):
            unsettled |= {names[one] for one in ready}
        order.append(first)
        left.remove(first)
    doubtful, likely = listed(sorted(unsettled), len(unsettled)), "; ".join(names[one] for one in order)
    if unsettled and insist:
        raise InputError(
            tr(
                "The wells do not settle the order of {}. List the surfaces from the top down. By their mean depths, "
                "it is: {}",
                doubtful,
                likely,
            )
        )
    if unsettled:
        progress.warn(
            tr(
                "The wells do not settle the order of {}, so their mean depths do. To be sure, list the surfaces from "
                "the top down.",
                doubtful,
            )
        )
    progress.note(tr("The surfaces, from the top down: {}.", ", ".join(names[one] for one in order)))
    return order


def _is_member(name: str) -> bool:
    """A group's top comes before that of its first formation, which then has the thickness."""
    return not re.search(r"(?i)\b(gp|grp|group|grupo|sea ?bed)\b", name)
