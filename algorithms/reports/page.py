"""One self-contained HTML page. Every text that goes in is escaped here."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from html import escape
from typing import Any, Callable

from ...core.runtime.language import formatted, is_translated, tr
from ...core.runtime.lazy import import_apart
from ...core.runtime.wording import significant
from ..framework import define
from ..framework.dependencies import missing_library
from ..framework.run import Run
from . import lead_map, plots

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
"""


def report_parameter() -> define.Definition:
    return define.file_output(
        "OUTPUT_REPORT",
        "Report",
        "One HTML page with the plots, the choices made and every warning.",
        "HTML files (*.html)",
    )


class Report:
    """Does nothing, cheaply, when OUTPUT_REPORT is not asked for."""

    def __init__(self, run: Run, title: str) -> None:
        self.run, self._title = run, title
        self._path = run.stage("OUTPUT_REPORT")
        self._body: list[str] = []
        # A sentence or two, shown above everything else. The first map follows, with these wells named.
        self.answer, self.map_leads, self._has_map = "", True, False
        self._lead: list[str] = []
        self.wells: dict[str, Any] = {}

    @property
    def wanted(self) -> bool:
        return self._path is not None

    def heading(self, text: str) -> None:
        self._body.append(_tag("h2", text))

    def paragraph(self, text: str) -> None:
        self._body.append(_tag("p", text))

    def code(self, text: str) -> None:
        self._body.append(f"<p>{_tag('code', text)}</p>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        if self.wanted:
            self._body.append(_table(header, rows))

    def figure(self, draw: Callable[[Any], None], caption: str, size: tuple[float, float] = (10, 4.2)) -> None:
        """`draw` gets a Matplotlib `Figure`."""
        if not self.wanted:
            return
        if missing_library("Matplotlib"):
            self.run.warn(tr("The report has no plots. {}", missing_library("Matplotlib")))
            return
        html, maps = self._drawn(draw, caption, size)
        if self._has_map or not maps:
            self._body.append(html)
            return
        if len(maps) > 1 and self.map_leads:
            # A panel among others is too small to lead, so it is drawn again on its own.
            self._body.append(html)
            first = maps[0]
            html, _ = self._drawn(
                lambda figure: plots.raster_map(figure.subplots(), *first), first.title, plots.lead_size(first.grid)
            )
        (self._lead if self.map_leads else self._body).append(html)
        self._has_map = True

    def _drawn(
        self, draw: Callable[[Any], None], caption: str, size: tuple[float, float]
    ) -> tuple[str, list[plots.DrawnMap]]:
        """The figure as HTML, and the maps in it."""
        # Before 3.6, Matplotlib traced contours by itself.
        for module in ("matplotlib.figure", "matplotlib.backends.backend_agg", "contourpy"):
            with suppress(ImportError):
                import_apart(module)
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        self.run.progress.check()
        figure, image = Figure(figsize=size, dpi=130, constrained_layout=True), io.BytesIO()
        with warnings.catch_warnings():
            # A letter that the font lacks, or a cramped layout, is no reason to alarm anyone.
            warnings.simplefilter("ignore", UserWarning)
            draw(figure)
            maps = [axes for axes in figure.axes if axes.get_gid() == plots.RASTER_MAP]
            if len(maps) == 1 and not self._has_map:
                lead_map.complete(self.run, maps[0], self.wells)
            on_map = [*self.run.fault_lines_on_map, *self.run.fault_gaps_on_map]
            for axes in figure.axes:
                lines = {plots.POINT_MAP: self.run.fault_lines, plots.RASTER_MAP: on_map}
                plots.faults(axes, lines.get(axes.get_gid(), []))
            self.run.progress.check()
            FigureCanvasAgg(figure).print_png(image)
        source = base64.b64encode(image.getvalue()).decode("ascii")
        html = (
            f'<figure><img alt="{escape(caption)}" width="{size[0] * 100:.0f}" src="data:image/png;base64,{source}">'
            f"{_tag('figcaption', caption)}</figure>"
        )
        # The figure's own title, if it has one, says which surface its panels show.
        subjects = [text.get_text().replace(r"\$", "$") for text in figure.texts]
        return html, [one.drawn_map._replace(title=", ".join([*subjects, one.drawn_map.title])) for one in maps]

    def write(self) -> None:
        """Call it last, so that it holds every warning."""
        if self._path is None:
            return
        run = self.run
        settings = [(run.parameters.titles[name], text) for name, text in run.parameters.texts.items()]
        parts = [
            f'<!DOCTYPE html><html lang="{tr("en")}"><head><meta charset="utf-8">',
            f"{_tag('title', self._title)}<style>{STYLE}</style></head><body>",
            _tag("h1", self._title),
            f'<p class="answer">{escape(self.answer)}</p>' * bool(self.answer),
            _list(run.warnings, ' class="warnings"') if run.warnings else _tag("p", tr("No warnings.")),
            _tag("p", tr("In all numbers, the point is the decimal mark.")) * is_translated(),
            *self._lead,
            # The map that leads may have left its heading with nothing under it.
            *(one for one, next in zip(self._body, [*self._body[1:], "<h2>"]) if not one[:4] == next[:4] == "<h2>"),
            _tag("h2", tr("What was done")),
            _list(run.notes),
            _table((tr("Parameter"), tr("Value")), settings),
            _tag("p", tr("Made by {}.", run.parameters.algorithm_id)),
            "</body></html>",
        ]
        self._path.write_text("\n".join(parts), encoding="utf-8", errors="replace")


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _list(items: Sequence[str], attributes: str = "") -> str:
    return f"<ul{attributes}>{''.join(_tag('li', item) for item in items)}</ul>"


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    body = list(rows)
    titles = (
        _tag("th", title) if isinstance(value, str) else f'<th class="number">{escape(title)}</th>'
        for title, value in zip(header, body[0] if body else header)
    )
    lines = ["".join(titles), *("".join(map(_cell, row)) for row in body)]
    return "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return _tag("td", value)
    if value is None or value != value:
        text = "–"
    elif isinstance(value, float):
        text = formatted(significant(value, 5), ",.12g")
    else:
        text = formatted(value, ",")
    return f'<td class="number">{text}</td>'
