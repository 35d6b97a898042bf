"""Work for an executor whose workers may be other processes or machines."""

from __future__ import annotations

import uuid
from typing import Any, Callable

from .blas import single_threaded

# A worker keeps the last parcel that it received, and with it any factorisation or path that the work has built.
_received: dict[str, Parcel] = {}


class Parcel:
    """Calls like `work`. It goes with every job, so any worker can take over from one that is lost."""

    def __init__(self, work: Callable[[Any], Any], name: str = "") -> None:
        self._work, self._name = work, name or uuid.uuid4().hex

    def __call__(self, job: Any) -> Any:
        with single_threaded():
            return self._work(job)

    def __reduce__(self) -> tuple[Any, ...]:
        return _receive, (self._work, self._name)


def _receive(work: Callable[[Any], Any], name: str) -> Parcel:
    parcel = _received.get(name)
    if parcel is None:
        _received.clear()
        parcel = _received[name] = Parcel(work, name)
    return parcel
