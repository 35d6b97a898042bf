"""A run's report: one self-contained HTML page, built up a section at a time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Callable

from ...core.runtime.language import is_translated, tr
from ..framework import define
from ..framework.dependencies import missing_library
from ..framework.run import Run
from . import figures, markup, plots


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
        self.answer, self._has_map = "", False
        self._lead: list[str] = []
        self.wells: dict[str, Any] = {}

    @property
    def wanted(self) -> bool:
        return self._path is not None

    def heading(self, text: str) -> None:
        self._body.append(markup.tag("h2", text))

    def paragraph(self, text: str) -> None:
        self._body.append(markup.tag("p", text))

    def code(self, text: str) -> None:
        self._body.append(f"<p>{markup.tag('code', text)}</p>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        if self.wanted:
            self._body.append(markup.table(header, rows))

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
        if len(maps) > 1:
            # A panel among others is too small to lead, so it is drawn again on its own.
            self._body.append(html)
            first = maps[0]
            html, _ = self._drawn(
                lambda figure: plots.raster_map(figure.subplots(), *first), first.title, plots.lead_size(first.grid)
            )
        self._lead.append(html)
        self._has_map = True

    def _drawn(
        self, draw: Callable[[Any], None], caption: str, size: tuple[float, float]
    ) -> tuple[str, list[plots.DrawnMap]]:
        return figures.drawn(self.run, draw, caption, size, None if self._has_map else self.wells)

    def write(self) -> None:
        """Call it last, so that it holds every warning."""
        if self._path is None:
            return
        run = self.run
        settings = [(run.parameters.titles[name], text) for name, text in run.parameters.texts.items()]
        parts = [
            markup.tag("p", tr("In all numbers, the point is the decimal mark.")) * is_translated(),
            *self._lead,
            # The map that leads may have left its heading with nothing under it.
            *(one for one, next in zip(self._body, [*self._body[1:], "<h2>"]) if not one[:4] == next[:4] == "<h2>"),
            markup.tag("h2", tr("What was done")),
            markup.bullets(run.notes),
            markup.table((tr("Parameter"), tr("Value")), settings),
            markup.tag("p", tr("Made by {}.", run.parameters.algorithm_id)),
        ]
        self._path.write_text(
            markup.page(self._title, self.answer, run.warnings, parts), encoding="utf-8", errors="replace"
        )
