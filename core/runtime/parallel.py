"""Independent jobs on threads, or on the caller's executor. In QGIS, each process would open another QGIS."""

from __future__ import annotations

import os
import uuid
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, Callable, TypeVar

import numpy as np

from .blas import single_threaded
from .progress import Progress

Job = TypeVar("Job")
Result = TypeVar("Result")

# NumPy holds Python's lock between its calls, so more threads than this only queue for it.
MOST_THREADS = 8
_chosen_threads: ContextVar[int | None] = ContextVar("threads", default=None)

# A worker keeps the last work that it received, and with it any factorisation or path that the work has built.
_received: dict[str, RemoteWork] = {}


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Sets the default for the calling thread."""
    token = _chosen_threads.set(count)
    try:
        yield
    finally:
        _chosen_threads.reset(token)


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _chosen_threads.get() or min(cores or 1, MOST_THREADS)


def ordered_map(
    work: Callable[[Job], Result],
    jobs: Iterable[Job],
    threads: int | None = None,
    ahead: int = 1,
    executor: Executor | None = None,
) -> Iterator[Result]:
    """Like `map`, on threads, with `ahead` jobs a thread in the queue, so that few results are held at a time."""
    threads = threads or default_threads()
    # glibc hands freed memory back to the system until it has seen a block this large freed, and NumPy's temporary
    # arrays then pay a page fault for every 4 kB. The block is never touched, so elsewhere it costs nothing.
    np.empty(30 << 20, dtype=np.uint8)
    pending: deque[Future[Result]] = deque()
    work = work if executor is None else RemoteWork(work)
    with single_threaded(), ThreadPoolExecutor(threads) if executor is None else nullcontext(executor) as pool:
        try:
            for job in jobs:
                pending.append(pool.submit(work, job))
                if len(pending) > (1 + ahead) * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


def cancellable(progress: Progress, work: Callable[[], Result]) -> Result:
    """For a long sort, transform or tree that cannot stop: on a cancel it is left to finish unheeded.

    So `work` may only compute. It must not report, read a raster, or change what it did not make.
    """
    progress.check()
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    while not wait([future], timeout=0.1).done:
        progress.check()
    return future.result()


def chunks(total: int, size: int) -> Iterator[slice]:
    """Slices of at most `size` that cover `range(total)`."""
    size = max(size, 1)
    return (slice(start, min(start + size, total)) for start in range(0, total, size))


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
