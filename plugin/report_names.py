"""The Results Viewer would list every report as "Report". Ours are listed by their own titles."""

from __future__ import annotations

import re
from contextlib import suppress
from html import unescape

from processing.core.ProcessingResults import resultsList

from ..algorithms.reports.markup import STYLE

HEAD = re.compile(r"<title>(.*?)</title><style>" + re.escape(STYLE[:80]), re.DOTALL)


def install() -> None:
    resultsList.resultAdded.connect(_rename_the_newest)


def remove() -> None:
    resultsList.resultAdded.disconnect(_rename_the_newest)


def _rename_the_newest() -> None:
    found = None
    for newest in resultsList.getResults()[-1:]:
        with suppress(OSError), open(newest.filename, encoding="utf-8", errors="replace") as page:
            found = HEAD.search(page.read(4000))
        # The viewer shows the name as HTML in one place and as plain text in another.
        title = found and unescape(found[1]).replace("<", "‹").replace(">", "›")
        if title and title != newest.name:
            newest.name = title
            resultsList.resultAdded.emit()
