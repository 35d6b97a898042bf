"""The language of messages. English is the source, and the key of every catalogue."""

from __future__ import annotations

from collections.abc import Mapping

_catalogue: dict[str, str] = {}


def use_catalogue(catalogue: Mapping[str, str]) -> None:
    _catalogue.clear()
    _catalogue.update(catalogue)


def tr(text: str, *values: object) -> str:
    """Translates `text`, then fills in its braces, so that the user's own words among the `values` never change."""
    text = _catalogue.get(text, text)
    return text.format(*values) if values else text
