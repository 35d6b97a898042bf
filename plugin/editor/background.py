"""Work off the window's thread, where only the latest request counts."""

from __future__ import annotations

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core import Cancelled, InputError, Progress

Work = Callable[[Progress], Any]


class Background(QObject):
    """While a job runs, a new request waits and replaces any that was waiting, so a drag never builds a queue."""

    done = pyqtSignal(object, list)
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool, self._stop = ThreadPoolExecutor(1), threading.Event()
        self._running: Future[Any] | None = None
        self._waiting: Work | None = None
        self._warnings: list[str] = []
        # Polled, so that the worker never touches a Qt object that may be gone.
        self._timer = QTimer(self)
        self._timer.setInterval(15)
        self._timer.timeout.connect(self._collect)

    @property
    def busy(self) -> bool:
        return self._running is not None

    def request(self, work: Work) -> None:
        self._waiting = work
        if self._running is None:
            self._start()

    def cancel(self) -> None:
        """The running job's result is never delivered."""
        self._stop.set()
        self._running = self._waiting = None
        self._timer.stop()

    def _start(self) -> None:
        work, self._waiting = self._waiting, None
        if work is None:
            self._timer.stop()
            return
        self._stop, self._warnings = threading.Event(), []
        self._running = self._pool.submit(work, Progress(cancelled=self._stop.is_set, warn=self._warnings.append))
        self._timer.start()

    def _collect(self) -> None:
        if self._running is None or not self._running.done():
            return
        finished, warnings, self._running = self._running, self._warnings, None
        self._start()
        try:
            result = finished.result()
        except (InputError, Cancelled) as error:
            self.failed.emit(str(error))
        else:
            self.done.emit(result, warnings)
