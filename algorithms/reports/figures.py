"""Figures, from Matplotlib to an image inside a report, or to a file."""

from __future__ import annotations

import base64
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from html import escape
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ...core import Progress
from ...core.runtime.blas import single_threaded
from ...core.runtime.lazy import import_apart
from ..framework.run import Run
from . import lead_map, markup, plots


def drawn(
    run: Run, draw: Callable[[Any], None], caption: str, size: tuple[float, float], wells: dict[str, Any] | None
) -> tuple[str, list[plots.DrawnMap]]:
    """The figure as HTML, and the maps in it. Unless `wells` is None, a lone map gets its contours and their names."""
    with _new_figure(run, size, constrained_layout=True) as figure:
        draw(figure)
        maps = [axes for axes in figure.axes if axes.get_gid() == plots.RASTER_MAP]
        if len(maps) == 1 and wells is not None:
            lead_map.complete(run, maps[0], wells)
        lines = {plots.POINT_MAP: run.fault_lines, plots.RASTER_MAP: [*run.fault_lines_on_map, *run.fault_gaps_on_map]}
        for axes in figure.axes:
            plots.faults(axes, lines.get(axes.get_gid(), []))
        with _open_to_cancel(figure.axes, run.progress):
            figure.canvas.draw()
    source = base64.b64encode(png(np.asarray(figure.canvas.buffer_rgba())[..., :3])).decode("ascii")
    html = (
        f'<figure><img alt="{escape(caption)}" width="{size[0] * 100:.0f}" src="data:image/png;base64,{source}">'
        f"{markup.tag('figcaption', caption)}</figure>"
    )
    # The figure's own title, if it has one, says which surface its panels show.
    subjects = [text.get_text().replace(r"\$", "$") for text in figure.texts]
    return html, [one.drawn_map._replace(title=", ".join([*subjects, one.drawn_map.title])) for one in maps]


def save(run: Run, draw: Callable[[Any], None], size: tuple[float, float], path: Path, dpi: int) -> None:
    """As a PDF or a PNG, by the ending of the `path`."""
    import_apart("matplotlib.backends.backend_pdf")
    with _new_figure(run, size, constrained_layout=False) as figure:
        draw(figure)
        with _open_to_cancel(figure.axes, run.progress):
            figure.savefig(path, dpi=dpi, format=path.suffix[1:].lower(), facecolor="white")


@contextmanager
def _new_figure(run: Run, size: tuple[float, float], *, constrained_layout: bool) -> Iterator[Any]:
    # Before 3.6, Matplotlib traced contours by itself.
    for module in ("matplotlib.figure", "matplotlib.backends.backend_agg", "contourpy"):
        with suppress(ImportError):
            import_apart(module)
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    run.progress.check()
    figure = Figure(figsize=size, dpi=130, facecolor="white", constrained_layout=constrained_layout)
    FigureCanvasAgg(figure)
    # OpenBLAS's threads would spin between Matplotlib's many tiny products.
    with warnings.catch_warnings(), single_threaded():
        # A letter that the font lacks, or a cramped layout, is no reason to alarm anyone.
        warnings.simplefilter("ignore", UserWarning)
        yield figure


@contextmanager
def _open_to_cancel(panels: list[Any], progress: Progress) -> Iterator[None]:
    """A figure of many panels takes seconds to lay out and draw, so each panel first asks whether to stop."""

    def checked(step: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        progress.check()
        return step(*arguments, **options)

    for axes in panels:
        axes.get_tightbbox, axes.draw = partial(checked, axes.get_tightbbox), partial(checked, axes.draw)
    try:
        yield
    finally:
        # The figure waits for the garbage collector, and must not take QGIS's objects with it.
        for axes in panels:
            del axes.get_tightbbox, axes.draw


def png(rgb: np.ndarray) -> bytes:
    """Matplotlib's writer tries a filter on each row, which takes four times as long and makes a plot no smaller."""
    height, width, _ = rgb.shape
    # Each row starts with 0, for no filter.
    rows = np.pad(rgb.reshape(height, -1), ((0, 0), (1, 0)))
    header = struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(rows.tobytes(), 4), b"IEND"
    framed = (struct.pack(">I", len(one) - 4) + one + struct.pack(">I", zlib.crc32(one)) for one in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
