"""The pages of a workflow's steps as one report."""

from __future__ import annotations

import re
from collections.abc import Sequence
from html import escape

from ...core.runtime.language import tr
from .page import STYLE, _list, _tag

ANSWER = re.compile(r'<p class="answer">.*?</p>', re.DOTALL)
WARNINGS = re.compile(r'<ul class="warnings">.*?</ul>', re.DOTALL)


def joined_page(title: str, pages: Sequence[str], warnings: Sequence[str]) -> str:
    """The first page's answer, then the `warnings` of all the steps, then each page under its own title."""
    answer = ANSWER.search(pages[0])
    bodies: list[str] = []
    for page in pages:
        body = WARNINGS.sub("", page[page.index("<h1>") : page.rindex("</body>")])
        body = body.replace(_tag("p", tr("No warnings.")), "", 1)
        bodies.append(f"<section>{body}</section>" if bodies else ANSWER.sub("", body.partition("</h1>")[2], 1))
    parts = [
        f'<!DOCTYPE html><html lang="{escape(tr("en"))}"><head><meta charset="utf-8">',
        f"{_tag('title', title)}<style>{STYLE}section {{ margin-top: 3em; border-top: 3px solid #999 }}</style>",
        f"</head><body>{_tag('h1', title)}",
        answer[0] if answer else "",
        _list(warnings, ' class="warnings"') if warnings else _tag("p", tr("No warnings.")),
        *bodies,
        "</body></html>",
    ]
    return "\n".join(parts)
