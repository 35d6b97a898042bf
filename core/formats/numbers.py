"""Numbers typed as text, with a decimal point or a decimal comma."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..errors import InputError

_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_FORMS = {
    mark: re.compile(rf"[+-]?((\d+|[1-9]\d{{0,2}}(\{group}\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?")
    for mark, group in (".,", ",.")
}
_OTHER = {".": ",", ",": "."}


def parse_numbers(texts: Sequence[str], place: Callable[[int], str], decimal_mark: str | None = None) -> np.ndarray:
    """A column of texts as numbers, NaN where there is none.

    `1,200` and `1.200` are read by what the rest of the column shows. `place` names a row for the error.
    """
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
        for mark, other in _OTHER.items():
            values[row] = _read(text, mark)
            if not math.isnan(values[row]):
                decimal.update(mark if mark in text else "")
                grouping.update(other if other in text else "")
                break

    for row, mark in doubtful:
        if mark in grouping and mark not in decimal:
            values[row] = _read(cleaned[row], _OTHER[mark])
        elif mark not in grouping and (mark in decimal or (mark == "." and not decimal)):
            values[row] = _read(cleaned[row], mark)
        else:
            raise InputError(
                f"“{texts[row]}” in {place(row)} could be {_read(cleaned[row], mark):g} or "
                f"{_read(cleaned[row], _OTHER[mark]):g}. Set the decimal mark."
            )
    return values


def _tidy(text: str) -> str:
    text = text.strip().replace("−", "-")
    return re.sub(r"[\s'’]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text


def _read(text: str, mark: str) -> float:
    if not _FORMS[mark].fullmatch(text):
        return math.nan
    return float(text.replace(_OTHER[mark], "").replace(mark, "."))
