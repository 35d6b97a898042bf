"""A well's logs, the length of hole that each sample stands for, and the cut-offs that make rock net."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ..data.quantities import PERCENT, WHOLE, Quantity, Unit, measure_of, words_of
from ..runtime.errors import InputError
from ..runtime.language import tr

# A step this many times those around it is a gap in the log. Over empty rows, one missing sample makes a gap.
GAP, GAP_OF_NULLS = 2.5, 1.5
# A curve with steps this many times the finest is of single measurements, which do not stand for the hole between.
SPARSE = 10
# A computed saturation or a bad hole can pass 1, but not by much and not in a quarter of the log.
LARGEST_FRACTION = 1.5
TESTS: dict[str, np.ufunc] = {
    ">=": np.greater_equal,
    "≥": np.greater_equal,
    "<=": np.less_equal,
    "≤": np.less_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "<>": np.not_equal,
    "=": np.equal,
    ">": np.greater,
    "<": np.less,
}
_NUMBER = r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?"
_CONDITION = re.compile(rf'\s*"?(.+?)"?\s*({"|".join(TESTS)})\s*({_NUMBER})\s*(?P<percent>%?)\s*')


def porosity_rank(name: str) -> int:
    """2 for the name of an effective porosity, 1 for another porosity's, and else 0."""
    words = words_of(name)
    if not any(re.fullmatch(r"phi[a-z]*|poro[a-z]*|[et]?por[et]?|pig[ent]", word) for word in words):
        return 0
    return 1 + any(re.fullmatch(r"phie[a-z]*|pige|epor|e[f]+[a-z]*", word) for word in words)


def is_saturation(name: str) -> bool:
    """
    >>> [is_saturation(name) for name in ("SW_ARCHIE", "CPI_Swt", "Water saturation", "SO", "SONIC", "SGR", "V_SH")]
    [True, True, True, True, False, False, False]
    """
    words = words_of(name)
    if any(re.fullmatch(r"flag|cut(off)?|err(or)?|qc", word) for word in words):
        return False
    is_first = bool(words and re.fullmatch(r"s(o|xo|hc?)[etr]?|sg[et]?|soil|sgas", words[0]))
    return is_first or any(re.fullmatch(r"su?w[a-z]*|sat|satura[a-z]+", word) for word in words)


def is_fraction(name: str) -> bool:
    return measure_of(name).quantity is Quantity.FRACTION or bool(porosity_rank(name)) or is_saturation(name)


def unit_of_fractions(values: np.ndarray) -> Unit | None:
    """Wholes or percentages, by the values' size. None if none is above 0."""
    sizes = values[values > 0]
    return None if not len(sizes) else PERCENT if np.percentile(sizes, 75) > LARGEST_FRACTION else WHOLE


@dataclass(frozen=True, eq=False)
class WellCurves:
    """The `curves` of the well with this `name`, with a value or NaN at each measured depth `md`, in any order.

    `path` gives rows of x, y and depth for measured depths, as `WellPath.at` does. Without it, the well runs straight
    from pick to pick.
    """

    name: str
    md: np.ndarray
    curves: Mapping[str, np.ndarray]
    path: Callable[[np.ndarray], np.ndarray] | None = None


class LogSamples:
    """Each curve's values at its own depths, and the stretch of hole that each stands for.

    Curves that were logged apart share few depths, and are empty in each other's rows.
    """

    def __init__(self, md: np.ndarray, columns: np.ndarray) -> None:
        self.md, values = _merged_by_depth(np.asarray(md, dtype=float), columns)
        rows = [np.flatnonzero(np.isfinite(one)) for one in values]
        self.has_repeats = any(len(own) < np.isfinite(one + md).sum() for own, one in zip(rows, columns))
        steps = [np.median(np.diff(self.md[own])) if len(own) > 2 else np.inf for own in rows]
        starts, ends = _sample_limits(self.md, np.zeros(max(len(self.md) - 1, 0), dtype=bool))
        self._curves = []
        for one, own, step in zip(values, rows, steps):
            is_continuous = len(self.md) > len(own) > 2 and step <= SPARSE * min(steps)
            limits = _sample_limits(self.md[own], np.diff(own) > 1) if is_continuous else (starts[own], ends[own])
            self._curves.append((one[own], *limits))
        self.limits = np.unique(np.concatenate([[], *(edges for _, *both in self._curves for edges in both)]))

    def at(self, wanted: np.ndarray) -> np.ndarray:
        """[curve, depth]: the value that stands for each wanted depth, or NaN."""
        found = np.full((len(self._curves), len(wanted)), np.nan)
        for own, (values, starts, ends) in zip(found, self._curves):
            sample = np.searchsorted(starts, wanted, side="right") - 1
            is_logged = (sample >= 0) & (wanted <= np.r_[ends, -np.inf][sample])
            own[is_logged] = values[sample[is_logged]]
        return found


def _merged_by_depth(md: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each depth once, from the top down, with the mean of each row of `columns` where it has values."""
    known = np.isfinite(md)
    depths, level = np.unique(md[known], return_inverse=True)
    means = np.full((len(columns), len(depths)), np.nan)
    for mean, values in zip(means, columns[:, known]):
        counts = np.bincount(level, np.isfinite(values), len(depths))
        np.divide(
            np.bincount(level, np.where(np.isfinite(values), values, 0), len(depths)), counts, mean, where=counts > 0
        )
    return depths, means


def _sample_limits(md: np.ndarray, skips_rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each sample starts and ends: half-way to the next, or half a usual step into a gap."""
    if len(md) < 2:
        return md, md
    steps = np.diff(md)
    padded = np.pad(steps, 3, constant_values=np.sort(steps)[(len(steps) - 1) // 2])
    around = np.median(np.lib.stride_tricks.sliding_window_view(padded, 3), axis=1)
    before, after = around[:-4], around[4:]
    is_gap = steps > np.where(skips_rows, GAP_OF_NULLS, GAP) * np.maximum(before, after)
    down, up, middles = np.where(is_gap, before, steps) / 2, np.where(is_gap, after, steps) / 2, md[:-1] + steps / 2
    starts, ends = np.where(is_gap, md[1:] - up, middles), np.where(is_gap, md[:-1] + down, middles)
    return np.r_[md[0] - down[0], starts], np.r_[ends, md[-1] + up[-1]]


class Cutoff(NamedTuple):
    curve: str
    test: str
    limit: float
    in_percent: bool = False

    def passes(self, values: np.ndarray) -> np.ndarray:
        return TESTS[self.test](values, self.limit)


def parse_cutoffs(text: str, curves: Collection[str]) -> list[Cutoff]:
    """
    >>> parse_cutoffs("phit >= 0,1", ["PHIT"])
    [Cutoff(curve='PHIT', test='>=', limit=0.1, in_percent=False)]
    """
    names = {name.partition(" (")[0].casefold(): name for name in curves} | {name.casefold(): name for name in curves}
    cutoffs = []
    for part in filter(str.strip, re.split(r"(?i);|\n|,(?![0-9])|\sand\s", text)):
        match = _CONDITION.fullmatch(part)
        if not match or match[1].casefold() not in names:
            raise InputError(
                tr(
                    "Cannot read the cut-off “{}”. Write them as in “PHIT >= 0.1; VSH < 0.4”, with the curves: {}.",
                    part.strip(),
                    ", ".join(curves),
                )
            )
        curve = match[1] if match[1] in curves else names[match[1].casefold()]
        cutoffs.append(Cutoff(curve, match[2], float(match[3].replace(",", ".")), bool(match["percent"])))
    return cutoffs
