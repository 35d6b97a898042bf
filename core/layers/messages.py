"""Notes, warnings and errors with the names of the layers that they concern."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Callable

from ..runtime.errors import InputError
from ..runtime.progress import Progress


class _Held:
    """Messages that wait until all the layers that they concern are known."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self.layers: dict[str, list[str]] = {}

    def __call__(self, text: str) -> None:
        self._say(text)

    def release(self) -> None:
        for text, names in self.layers.items():
            self._say(f"{', '.join(dict.fromkeys(names))}: {text}")


@contextmanager
def once_for_all(progress: Progress) -> Iterator[Progress]:
    """What is said `about` several layers in the same words is said once, at the end, with all their names."""
    notes, warnings = _Held(progress.note), _Held(progress.warn)
    try:
        yield replace(progress, note=notes, warn=warnings)
    finally:
        notes.release()
        warnings.release()


@contextmanager
def about(name: str, progress: Progress) -> Iterator[Progress]:
    """Puts a layer's name before each message and error."""

    def named(say: Callable[[str], None]) -> Callable[[str], None]:
        if isinstance(say, _Held):
            return lambda text: say.layers.setdefault(text, []).append(name)
        return lambda text: say(f"{name}: {text}")

    try:
        yield replace(progress, note=named(progress.note), warn=named(progress.warn))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
