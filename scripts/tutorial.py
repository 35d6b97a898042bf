"""The steps of docs/tutorial.md, read from its commands. The demo runs them, and so does the window."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator
from typing import NamedTuple

from checkout import ROOT

PAGE, SAMPLE = ROOT / "docs" / "tutorial.md", ROOT / "plugin" / "sample"


class Step(NamedTuple):
    """A parameter has several values where the command repeats it."""

    algorithm: str
    parameters: dict[str, list[str]]


def steps() -> Iterator[Step]:
    """The sample's files get their whole paths."""
    text = PAGE.read_text(encoding="utf-8").replace("\\\n", " ")
    for algorithm, arguments in re.findall(r"^qgis_process run (\S+) -- (.*)", text, re.MULTILINE):
        parameters: dict[str, list[str]] = {}
        for name, _, value in (one.partition("=") for one in shlex.split(arguments)):
            parameters.setdefault(name, []).append(str(SAMPLE / value) if value.startswith("raw/") else value)
        yield Step(algorithm, parameters)


def is_a_result(value: str) -> bool:
    """Whether it is a file that one of the steps writes."""
    return bool(re.fullmatch(r"\w+\.(tif|gpkg|csv|html|png)", value))
