"""What a run has to say about single wells: once in the log, and in full for each well."""

from __future__ import annotations

from collections.abc import Collection

from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import counted, listed


class Remarks:
    def __init__(self) -> None:
        self._found: dict[str, dict[str, tuple[float, set[str]]]] = {}

    def add(self, text: str, well: str, detail: str = "", size: float = 0.0) -> None:
        """`text` is a sentence with no full stop. The log names the wells of the largest `size` first."""
        largest, details = self._found.setdefault(text, {}).get(well, (size, set()))
        details.add(detail)
        self._found[text][well] = max(size, largest), details

    def forget(self, wells: Collection[str]) -> None:
        kept = {text: {one: found[one] for one in found if one not in wells} for text, found in self._found.items()}
        self._found = {text: found for text, found in kept.items() if found}

    def by_text(self) -> dict[str, list[str]]:
        """The wells that each remark is about, with their details."""
        return {
            text: [_detailed(well, found[well][1]) for _, well in sorted((-found[one][0], one) for one in found)]
            for text, found in sorted(self._found.items())
        }

    def about(self, well: str) -> str:
        own = ((text, found[well][1]) for text, found in sorted(self._found.items()) if well in found)
        return " ".join(_detailed(text, details) + "." for text, details in own)

    def say(self, progress: Progress) -> None:
        for text, wells in self.by_text().items():
            progress.warn(tr("{}. In {}: {}.", text, counted(len(wells), "well"), listed(wells, len(wells))))


def _detailed(text: str, details: set[str]) -> str:
    shown = sorted(details - {""})
    return f"{text} ({listed(shown, len(shown))})" if shown else text
