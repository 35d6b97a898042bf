"""The manual's Markdown as web pages, for the Help buttons. It knows only the Markdown that the manual uses."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape

STYLE = """
body { font: 16px/1.5 sans-serif; max-width: 58em; margin: 2em auto; padding: 0 1em; color: #222; background: #fff }
table { border-collapse: collapse; margin: 1em 0 }
th, td { border: 1px solid #ccc; padding: .3em .6em; text-align: left; vertical-align: top }
th, pre, code { background: #f3f3f3 }
pre { padding: .8em; overflow-x: auto }
img { max-width: 100% }
"""
ITEM = r"(?:[-*]|\d+\.) "
BLOCK = re.compile(r"^```.*?^```|^#+ [^\n]*|(?:^\|[^\n]*\n?)+|(?:^(?!```|#+ |\|)[^\n]+\n?)+", re.MULTILINE | re.DOTALL)
SPAN = re.compile(
    r"\\(?P<escaped>[^\w\s])|`(?P<code>[^`]+)`|(?P<image>!?)\[(?P<label>[^\]]*)\]\((?P<target>[^)\s]+)\)"
    r"|\*\*(?P<strong>.+?)\*\*|\*(?P<em>[^*\s][^*]*)\*|(?P<sign>[<>&])",
    re.DOTALL,
)


def page(markdown: str, home: str) -> str:
    """`home` is the address of the manual's first page."""
    heading = re.search(r"^# (.*)", markdown, re.MULTILINE)
    title = escape(heading[1] if heading else "")
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>'
        f'<style>{STYLE}</style></head><body>\n<nav><a href="{home}">Stratakrig</a></nav>\n'
        + "\n".join(_blocks(markdown))
        + "\n</body></html>\n"
    )


def _blocks(markdown: str) -> Iterator[str]:
    for block in map(str.strip, BLOCK.findall(markdown)):
        if block.startswith("```"):
            code = "\n".join(block.splitlines()[1:-1])
            yield f"<pre>{escape(code)}</pre>"
        elif re.match("#+ ", block):
            marks, title = block.split(" ", 1)
            anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
            yield f'<h{len(marks)} id="{anchor}">{_spans(title)}</h{len(marks)}>'
        elif block.startswith("|"):
            header, _, *rows = block.splitlines()
            yield "<table>" + _row(header, "th") + "".join(_row(row, "td") for row in rows) + "</table>"
        else:
            text, *items = re.split(f"^{ITEM}", block, flags=re.MULTILINE)
            if text:
                yield f"<p>{_spans(text)}</p>"
            if items:
                first = re.match(r"\d+", block[len(text) :])
                opening, closing = (f'<ol start="{first[0]}">', "</ol>") if first else ("<ul>", "</ul>")
                yield opening + "".join(f"<li>{_spans(item)}</li>" for item in items) + closing


def _row(line: str, tag: str) -> str:
    cells = (cell.strip().replace("\\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1])
    return "<tr>" + "".join(f"<{tag}>{_spans(cell)}</{tag}>" for cell in cells) + "</tr>\n"


def _spans(text: str) -> str:
    return SPAN.sub(_span, text)


def _span(found: re.Match[str]) -> str:
    if found["target"]:
        target = found["target"] if "://" in found["target"] else re.sub(r"\.md(?=#|$)", ".html", found["target"])
        if found["image"]:
            return f'<img src="{escape(target)}" alt="{escape(found["label"])}">'
        return f'<a href="{escape(target)}">{_spans(found["label"])}</a>'
    if found["code"]:
        return f"<code>{escape(found['code'])}</code>"
    for tag in ("strong", "em"):
        if found[tag]:
            return f"<{tag}>{_spans(found[tag])}</{tag}>"
    return escape(found["escaped"] or found["sign"])
