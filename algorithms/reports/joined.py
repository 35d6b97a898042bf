"""The pages of a workflow's steps as one report."""

from __future__ import annotations

import re
from collections.abc import Sequence
from html import unescape

from ...core.runtime.language import tr
from . import markup

ANSWER = re.compile(r'<p class="answer">(.*?)</p>', re.DOTALL)
WARNINGS = re.compile(r'<ul class="warnings">.*?</ul>', re.DOTALL)


def joined_page(title: str, pages: Sequence[str], warnings: Sequence[str]) -> str:
    """The first page's answer, then the `warnings` of all the steps, then each page under its own title."""
    answer, own = ANSWER.search(pages[0]), unescape("".join(WARNINGS.findall(pages[0])))
    # Those that bear on the answer come first.
    warnings = sorted(warnings, key=lambda text: text not in own)
    bodies: list[str] = []
    for page in pages:
        body = WARNINGS.sub("", page[page.index("<h1>") : page.rindex("</body>")])
        body = body.replace(markup.tag("p", tr("No warnings.")), "", 1)
        bodies.append(f"<section>{body}</section>" if bodies else ANSWER.sub("", body.partition("</h1>")[2], 1))
    return markup.page(title, unescape(answer[1]) if answer else "", warnings, bodies)
