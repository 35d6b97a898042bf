"""Work for an executor whose workers may be other processes or machines."""

from __future__ import annotations

import uuid
from typing import Any, Callable

from .blas import single_threaded

# A worker keeps the last work that it received, and with it any factorisation or path that the work has built.
_received: dict[str, RemoteWork] = {}


class RemoteWork:
    """Calls like `work`. It goes with every job, so any worker can take over from one that is lost."""

    def __init__(self, work: Callable[[Any], Any], name: str = "") -> None:
        self._work, self._name = work, name or uuid.uuid4().hex

    def __call__(self, job: Any) -> Any:
        with single_threaded():
            return self._work(job)

    def __reduce__(self) -> tuple[Any, ...]:
        return _receive, (self._work, self._name)


def _receive(work: Callable[[Any], Any], name: str) -> RemoteWork:
    remote = _received.get(name)
    if remote is None:
        _received.clear()
        remote = _received[name] = RemoteWork(work, name)
    return remote
