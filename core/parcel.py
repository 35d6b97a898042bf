"""Work packed for an executor whose workers may be other processes or machines."""

from __future__ import annotations

import io
import pickle
import uuid
from typing import Any, Callable

from .blas import single_threaded
from .errors import InputError
from .progress import Progress

# A worker keeps the last work that it opened, and with it any factorisation or path that the work has built.
_opened: dict[str, Callable[[Any], Any]] = {}


class _Packer(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        """Progress and cancelling stay with the caller, who sees every job come back."""
        return (Progress, ()) if isinstance(value, Progress) else NotImplemented


class Parcel:
    """Calls like `work`. Any worker can take any job, so one that is lost costs only the jobs that it held."""

    def __init__(self, work: Callable[[Any], Any]) -> None:
        packed = io.BytesIO()
        try:
            _Packer(packed, pickle.HIGHEST_PROTOCOL).dump(work)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise InputError(
                f"The job cannot be sent to the executor: {error}. Give rasters as arrays, or as objects that pickle."
            ) from error
        self._packed, self._name = packed.getvalue(), uuid.uuid4().hex

    def __call__(self, job: Any) -> Any:
        work = _opened.get(self._name)
        if work is None:
            _opened.clear()
            work = _opened[self._name] = pickle.loads(self._packed)
        with single_threaded():
            return work(job)
