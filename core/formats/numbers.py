"""Numbers typed as text, with a decimal point or a decimal comma."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..data.quantities import Dimension, convert, measure_of
from ..runtime.errors import InputError
from ..runtime.language import tr

_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_FORMS = {
    mark: re.compile(rf"[+-]?((\d+|[1-9]\d{{0,2}}(\{group}\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?")
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_WITH_UNIT = re.compile(r"\s*([-+−]?[\d.,\s]*\d)\s*((?:[^\W\d_]|[%°'])[^\d]{0,15}?)\s*")
_MISSING = re.compile(r"|[-–—?*]|--|n/?[ad]|n\.a\.|#n/[ad]|-?nan|-?inf|null|none|undef")
OTHER_MARK = {".": ",", ",": "."}


def parse_numbers(
    texts: Sequence[str], place: Callable[[int], str], decimal_mark: str | None = None, *, point_by_default: bool = True
) -> np.ndarray:
    """A column of texts as numbers, NaN where there is none.

    `1,200` and `1.200` are read by what the rest of the column shows. `place` names a row for the error.
    """
    if decimal_mark == "." and all(map(_PLAIN.fullmatch, texts)):
        return np.array(list(map(float, texts)))
    cleaned = [_tidy(text) for text in texts]
    if decimal_mark is not None:
        return np.array([_read(text, decimal_mark) for text in cleaned])

    values = np.full(len(cleaned), np.nan)
    doubtful = []
    decimal: set[str] = set()
    grouping: set[str] = set()
    for row, text in enumerate(cleaned):
        match = _COULD_BE_THOUSANDS.fullmatch(text)
        if match:
            doubtful.append((row, match[1]))
            continue
        for mark, other in OTHER_MARK.items():
            values[row] = _read(text, mark)
            if not math.isnan(values[row]):
                decimal.update(mark if mark in text else "")
                grouping.update(other if other in text else "")
                break

    for row, mark in doubtful:
        if mark in grouping and mark not in decimal:
            values[row] = _read(cleaned[row], OTHER_MARK[mark])
        elif mark not in grouping and (mark in decimal or (mark == "." and point_by_default and not decimal)):
            values[row] = _read(cleaned[row], mark)
        else:
            raise InputError(
                tr(
                    "“{}” in {} could be {:g} or {:g}. Set the decimal mark.",
                    texts[row],
                    place(row),
                    _read(cleaned[row], mark),
                    _read(cleaned[row], OTHER_MARK[mark]),
                )
            )
    return values


class WithUnits(NamedTuple):
    """The `texts` of a column's numbers, and the `factors` that take each to the one `unit`, as the cells write it."""

    texts: list[str]
    factors: np.ndarray
    unit: str


def split_units(name: str, texts: Sequence[str], is_length: bool) -> WithUnits | None:
    """For cells such as “1200 m”. None unless some have a unit, and all the others are numbers or missing.

    A bare number is in the unit of the column's name, or else in the cells' only unit.
    """
    split = {text: match.groups() for text in set(texts) if (match := _WITH_UNIT.fullmatch(text))}
    bare = [text for text in set(texts) - set(split) if not is_missing(text)]
    if not split or not all(map(looks_numeric, [*bare, *(number for number, _ in split.values())])):
        return None
    named, counts = measure_of(name), Counter(split[text][1] for text in texts if text in split)
    measures = {word: measure_of("", word) for word in counts}
    units = {word: one.unit for word, one in measures.items() if one.unit}
    commonest = max(sorted(counts), key=counts.__getitem__)
    dimensions = {one.dimension for one in units.values()}
    if len(units) < len(counts) or len(dimensions) > 1 or len({one.datum for one in measures.values()} - {None}) > 1:
        return None
    dimension = dimensions.pop()
    is_expected = is_length or (named.quantity is not None and named.quantity.dimension is dimension)
    # A letter after a number is more often a code, as in the sample 12F or the zone 23S.
    if not is_expected and (dimension is Dimension.OTHER or any(re.fullmatch(r"[^m%°]", word) for word in units)):
        return None
    is_mixed = len({one.symbol for one in units.values()}) > 1
    if dimension is Dimension.OTHER and (is_mixed or bare):
        return None
    is_named = named.unit is not None and named.unit.dimension is dimension is not Dimension.OTHER
    if bare and is_mixed and not is_named:
        return None
    target = named.unit if is_named and named.unit else units[commonest]
    factors = {text: convert(1.0, units[word], target) for text, (_, word) in split.items()}
    return WithUnits(
        [split[text][0] if text in split else text for text in texts],
        np.array([factors.get(text, 1.0) for text in texts]),
        commonest if target == units[commonest] else target.symbol,
    )


def is_number(text: str) -> bool:
    """As programs write them: with a decimal point, and no marks for thousands."""
    return bool(_PLAIN.fullmatch(text))


def looks_numeric(text: str) -> bool:
    """Under either decimal mark."""
    return is_number(text) or any(form.fullmatch(_tidy(text)) for form in _FORMS.values())


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text.strip().casefold()))


def decimal_marks_of(texts: Iterable[str]) -> set[str]:
    """The marks that some of these numbers must have for their decimal mark."""
    readers = ([mark for mark, form in _FORMS.items() if form.fullmatch(_tidy(text))] for text in texts)
    return {marks[0] for marks in readers if len(marks) == 1}


def reads_plainly(text: str, mark: str) -> bool:
    """Whether it is a number with this decimal mark, and needs no more tidying than to lose its marks for thousands."""
    return text.isascii() and text[-1:] not in ")-" and "\t" not in text and bool(_FORMS[mark].fullmatch(_tidy(text)))


def _tidy(text: str) -> str:
    text = (text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")).strip()
    if text[-1:] in (")", "-"):
        # Accountants' negatives.
        text = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text)
    return re.sub(r"[\s'’]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text


def _read(text: str, mark: str) -> float:
    if not _FORMS[mark].fullmatch(text):
        return math.nan
    return float(text.replace(OTHER_MARK[mark], "").replace(mark, "."))


def parse_number_list(text: str, label: str) -> list[float]:
    """Numbers typed in a parameter. With semicolons between them, they may have decimal commas."""
    values = parse_numbers(re.findall(r"[^;\s]+" if ";" in text else r"[^,\s]+", text), lambda _: label)
    if not np.isfinite(values).all():
        raise InputError(tr("Cannot read {}. Give numbers separated by semicolons.", label))
    return list(values.tolist())
