"""Picks of surfaces in wells: what their names and qualifiers mean, and the order of the surfaces."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import listed

BASE_WORDS = r"(?i)base|bottom|btm"
MOST_SURFACES = 500
_RANKS = {"fm": r"formation|formacao|formacion", "gp": r"group|grupo|grp", "mb": r"member|mi?embro|mbr"}
# Contacts, free levels and "oil down to", in English, Portuguese and Spanish. An unconformity is a contact too.
_FLUID = r"(oil|gas|water|hydrocarbon|hc|fluid|oleo|agua|petroleo|aceite|fluidos?)"
_CONTACT = re.compile(
    r"\b([opc]?(owc|woc|goc|ogc|gwc|wgc)|hc?wc|fwl|fol|[ogw][du]t)\b"
    rf"|\b{_FLUID} ?(contact|down to|up to)|\bfree {_FLUID} level|\b(water table|fluid level|nivel de agua)\b"
    rf"|\bcontac?to (de )?({_FLUID}|[og] [aow])\b|\b[og] [ow] contact"
)


@dataclass(frozen=True, eq=False)
class Picks:
    """A row a pick: its `well`, its `surface` and its `xy`. `depth` grows downwards. `md` is the measured depth, where
    it is known.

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

    def take(self, rows: Sequence[int] | np.ndarray) -> Picks:
        """The picks with these `rows`, counted from 0."""
        at = np.asarray(rows, dtype=int)
        well, surface, qualifier = (
            [texts[row] for row in at] if len(texts) else [] for texts in (self.well, self.surface, self.qualifier)
        )
        return Picks(well, surface, self.xy[at], self.depth[at], None if self.md is None else self.md[at], qualifier)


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


def merge_spellings(picks: Picks, progress: Progress, order: Sequence[str] = ()) -> Picks:
    """The same rows, with one name for a surface that is written as “Top Hugin”, “HUGIN_TOP” and “Hugin”.

    That is the name in `order`, or else the commonest. Two names stay apart if `order` has both, or if a well has both
    at different depths.
    """
    counts = Counter(picks.surface)
    alike: dict[tuple[bool, str], list[str]] = {}
    for name in sorted(counts, key=lambda name: (name not in order, -counts[name], name.isupper(), name)):
        alike.setdefault(_surface_key(name), []).append(name)
    levels: dict[str, dict[str, float]] = {name: {} for names in alike.values() if names[1:] for name in names}
    for well, name, level in zip(
        picks.well, picks.surface, np.where(np.isnan(picks.depth), picks.measured, picks.depth)
    ):
        if name in levels and well and np.isfinite(level):
            levels[name][well] = min(level, levels[name].get(well, np.inf))
    renamed = {}
    for kept, *others in alike.values():
        for name in others:
            if name not in order and all(levels[kept].get(well, at) == at for well, at in levels[name].items()):
                levels[kept] |= levels[name]
                renamed[name] = kept
    if renamed:
        pairs = [f"{name} = {kept}" for name, kept in sorted(renamed.items())]
        progress.warn(tr("These names are taken as spellings of one surface: {}.", listed(pairs, len(pairs))))
    return replace(picks, surface=[renamed.get(name, name) for name in picks.surface])


def _words(name: str) -> str:
    """In lower case, without accents, and with blanks for separators."""
    letters = "".join(one for one in unicodedata.normalize("NFKD", name) if not unicodedata.combining(one))
    return " ".join(re.sub(r"[_./,()]|-(?=.)|(?<=\d)(?=\D)|(?<=\D)(?=\d)", " ", letters.casefold()).split())


def _surface_key(name: str) -> tuple[bool, str]:
    """Whether it is a base, and of what. Sand 1.1 is not Sand 11, and A' is not A."""
    words = re.sub(r"\b(top[oe]|base) d[aeo]l?\b", r"\1", _words(name))
    for short, spellings in _RANKS.items():
        words = re.sub(rf"\b({spellings})\b", short, words)
    joined = re.sub(r"(?<!\d) | (?!\d)", "", re.sub(r"\btop[oe]\b", "top", words))
    layer, bases = re.subn(r"^(base|bottom|btm)|(base|bottom|btm)$", "", joined, count=1)
    return bool(bases), layer if bases else re.sub(r"^top(?=.)|(?<=.)top$", "", joined, count=1)


def is_fluid_contact(surface: str) -> bool:
    """
    >>> [is_fluid_contact(name) for name in ("Hugin_OWC", "Gas-oil contact", "Top Gas Sand", "Basal contact")]
    [True, True, False, False]
    """
    return any(_CONTACT.search(_words(one)) for one in (surface, re.sub(r"(?<=[a-z])(?=[A-Z])", " ", surface)))


def without_contacts(picks: Picks, progress: Progress, order: Sequence[str] = ()) -> Picks:
    """A fluid contact cuts across the layers, so it bounds none of them, unless the user lists it in `order`."""
    contacts = sorted(name for name in set(picks.surface) - set(order) if is_fluid_contact(name))
    if not contacts:
        return picks
    if not order:
        progress.warn(
            tr(
                "Left out as fluid contacts, which are not the tops of layers: {}. To use one, list it among the "
                "surfaces.",
                listed(contacts, len(contacts)),
            )
        )
    return picks.take(np.flatnonzero(~np.isin(picks.surface, contacts)))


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
