"""How a run reports its progress and its choices, and learns that it should stop."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Callable

from .errors import Cancelled


class StratakrigWarning(UserWarning):
    """Something about the data or the result that the user should read."""


def _python_warning(text: str) -> None:
    warnings.warn(text, StratakrigWarning, stacklevel=2)


def _ignore(_: object) -> None:
    pass


@dataclass(frozen=True)
class Progress:
    """Callbacks for a long run. By default warnings become Python warnings and the rest is dropped.

    `done` gets the fraction done, `note` each choice made, and `warn` what the user should read. `cancelled` says
    whether to stop, and is also called from worker threads.
    """

    done: Callable[[float], None] = _ignore
    cancelled: Callable[[], bool] = bool
    note: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _python_warning

    def __reduce__(self) -> tuple[type[Progress], tuple[()]]:
        """The callbacks do not go to another process: the caller sees every job come back, and can cancel then."""
        return Progress, ()

    def check(self) -> None:
        """Raise `Cancelled` if the caller wants to stop."""
        if self.cancelled():
            raise Cancelled

    def update(self, fraction: float) -> None:
        """Report the `fraction` done, from 0 to 1."""
        self.check()
        self.done(fraction)

    def part(self, start: float, end: float) -> Progress:
        """The progress of a step that spans `start` to `end` of this one."""
        return replace(self, done=lambda fraction: self.done(start + fraction * (end - start)))

    def quiet(self) -> Progress:
        """For trial work, whose messages would mislead."""
        return replace(self, note=_ignore, warn=_ignore)


DEFAULT_PROGRESS = Progress()
