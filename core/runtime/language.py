"""The language of messages. English is the source, and the key of every catalogue."""

from __future__ import annotations

from collections.abc import Mapping
from string import Formatter
from typing import Any

_catalogue: dict[str, str] = {}


def use_catalogue(catalogue: Mapping[str, str]) -> None:
    _catalogue.clear()
    _catalogue.update(catalogue)


def is_translated() -> bool:
    return bool(_catalogue)


def formatted(value: Any, spec: str) -> str:
    """Where the comma is the decimal mark, 1,200 would read as 1.2, so a space parts the thousands."""
    text = format(value, spec)
    return text.replace(",", "\N{NO-BREAK SPACE}") if _catalogue and "," in spec else text


class _Formatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return formatted(value, format_spec)


def tr(text: str, *values: object) -> str:
    """Translates `text`, then fills in its braces, so that the user's own words among the `values` never change."""
    text = _catalogue.get(text, text)
    if not values:
        return text
    return _Formatter().vformat(text, values, {}) if ":," in text else text.format(*values)
