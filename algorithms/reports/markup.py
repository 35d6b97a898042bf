"""The HTML of a report. Every text that goes in is escaped here."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from ...core.runtime.language import formatted, tr
from ...core.runtime.wording import significant

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 1000px; margin: 2em auto;
       padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.6em } h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #ccc }
table { border-collapse: collapse; margin: .8em 0 }
th, td { padding: .2em .9em; text-align: left; border-bottom: 1px solid #e4e4e4 }
.number { text-align: right; font-variant-numeric: tabular-nums }
figure { margin: 1em 0 } img { max-width: 100% } figcaption { color: #555; font-size: .9em }
code { background: #f2f2f2; padding: .25em .5em; font-size: 1.05em }
p.answer { font-size: 1.25em; font-weight: 600 }
ul.warnings { background: #fff4d6; border-left: 4px solid #d99000; padding: .6em 1em .6em 2em }
section { margin-top: 3em; border-top: 3px solid #999 }
"""


def page(title: str, answer: str, warnings: Sequence[str], body: Iterable[str]) -> str:
    """The answer and the warnings come first. The `body` is HTML."""
    parts = [
        f'<!DOCTYPE html><html lang="{escape(tr("en"))}"><head><meta charset="utf-8">',
        f"{tag('title', title)}<style>{STYLE}</style></head><body>",
        tag("h1", title),
        f'<p class="answer">{escape(answer)}</p>' * bool(answer),
        bullets(warnings, ' class="warnings"') if warnings else tag("p", tr("No warnings.")),
        *body,
        "</body></html>",
    ]
    return "\n".join(parts)


def tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def bullets(items: Sequence[str], attributes: str = "") -> str:
    return f"<ul{attributes}>{''.join(tag('li', item) for item in items)}</ul>"


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    body = list(rows)
    titles = (
        tag("th", title) if isinstance(value, str) else f'<th class="number">{escape(title)}</th>'
        for title, value in zip(header, body[0] if body else header)
    )
    lines = ["".join(titles), *("".join(map(_cell, row)) for row in body)]
    return "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return tag("td", value)
    if value is None or value != value:
        text = "–"
    elif isinstance(value, float):
        text = formatted(significant(value, 5), ",.12g")
    else:
        text = formatted(value, ",")
    return f'<td class="number">{text}</td>'
