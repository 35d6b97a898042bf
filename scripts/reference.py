"""Write docs/reference.md from the algorithms' own definitions."""

from __future__ import annotations

import importlib
import os
from collections import Counter
from typing import Any

import checkout
from qgis.core import QgsApplication

PAGE = checkout.ROOT / "docs" / "reference.md"
HEADER = "| Name | Title | Meaning |\n|---|---|---|"
SHARED_FROM = 3


def row(parameter: Any) -> str:
    meaning = parameter.help()
    if parameter.type() == "enum":
        meaning += " " + ", ".join(f"{index} {option}" for index, option in enumerate(parameter.options())) + "."
    elif parameter.defaultValue() is not None:
        meaning += f" Default: {parameter.defaultValue()}."
    return f"| `{parameter.name()}` | {parameter.description()} | {meaning} |"


def text() -> str:
    algorithms = [kind().create() for kind in importlib.import_module("stratakrig.plugin.provider").ALGORITHMS]
    uses = Counter(row(parameter) for algorithm in algorithms for parameter in algorithm.parameterDefinitions())
    shared: dict[str, str] = {}
    for line, count in uses.most_common():
        if count >= SHARED_FROM:
            shared.setdefault(line.split("`")[1], line)

    parts = ["# Algorithms and parameters", "`make reference` writes this page from the code."]
    for algorithm in algorithms:
        parameters = algorithm.parameterDefinitions()
        common = [f"`{one.name()}`" for one in parameters if row(one) in shared.values()]
        results = [one for one in algorithm.outputDefinitions() if not algorithm.parameterDefinition(one.name())]
        own = [row(one) for one in parameters if row(one) not in shared.values()]
        own += [
            f"| `{one.name()}` | {one.description()} | A result, for the next step of a model. |" for one in results
        ]
        parts += [
            f"## {algorithm.displayName()}: `stratakrig:{algorithm.name()}`",
            *algorithm.shortHelpString().splitlines(),
        ]
        parts += [
            "\n".join([HEADER, *own]),
            *([f"[Shared](#shared-parameters): {', '.join(common)}."] if common else []),
        ]
    parts += ["## Shared parameters", "\n".join([HEADER, *(line for line in uses if line in shared.values())])]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    application = QgsApplication([], False)
    checkout.expose()
    PAGE.write_text(text(), encoding="utf-8")
    os._exit(0)
