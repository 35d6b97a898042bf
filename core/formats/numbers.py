"""Numbers typed as text, with a decimal point or a decimal comma."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Callable

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr

_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_FORMS = {
    mark: re.compile(rf"[+-]?((\d+|[1-9]\d{{0,2}}(\{group}\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?")
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_MISSING = {
    "",
    "-",
    "–",
    "—",
    "--",
    "?",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#n/d",
    "n/d",
    "nd",
    "nan",
    "-nan",
    "inf",
    "-inf",
    "null",
    "none",
    "undef",
    "*",
}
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


def is_number(text: str) -> bool:
    """As programs write them: with a decimal point, and no marks for thousands."""
    return bool(_PLAIN.fullmatch(text))


def looks_numeric(text: str) -> bool:
    """Under either decimal mark."""
    return is_number(text) or any(form.fullmatch(_tidy(text)) for form in _FORMS.values())


def is_missing(text: str) -> bool:
    return text.strip().casefold() in _MISSING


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
