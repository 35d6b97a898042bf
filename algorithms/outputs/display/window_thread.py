"""Work that only the window's thread may do, asked for from any thread."""

from __future__ import annotations

from concurrent.futures import Future, wait
from typing import Callable

from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from ....core import Progress


class _WindowThread(QObject):
    call = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.call.connect(self._run)

    @pyqtSlot(object)
    def _run(self, work: Callable[[], None]) -> None:
        work()


def soon(work: Callable[[], None]) -> None:
    """At once on the window's own thread. From another, it does not wait."""
    _WINDOW_THREAD.call.emit(work)


def and_wait(work: Callable[[], None], progress: Progress) -> None:
    """Raises what the work raises. Until the window takes it up, it can be cancelled."""
    done: Future[None] = Future()

    def run() -> None:
        if done.set_running_or_notify_cancel():
            try:
                work()
                done.set_result(None)
            except Exception as error:
                done.set_exception(error)

    soon(run)
    try:
        while wait([done], 0.1).not_done:
            progress.check()
    finally:
        if not done.cancel():
            wait([done])
    done.result()


_WINDOW_THREAD = _WindowThread()
