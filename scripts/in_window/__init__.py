"""For scripts that run inside the QGIS window."""

from __future__ import annotations

import os
import sys
import time
import traceback
from typing import Any, Callable

from qgis.PyQt.QtCore import QCoreApplication, QEvent, QTimer
from qgis.PyQt.QtWidgets import QApplication, QMessageBox

PATIENCE = 240


def wait(until: Callable[[], Any] = lambda: True, more: float = 0.7) -> None:
    """Let the window work until something is true, and for `more` seconds."""
    end, deadline = None, time.monotonic() + PATIENCE
    while end is None or time.monotonic() < end:
        if time.monotonic() > deadline:
            raise TimeoutError
        QCoreApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        time.sleep(0.01)
        end = end or (time.monotonic() + more if until() else None)


def start(work: Callable[[], None]) -> None:
    """Do the work once the window is up, then quit. Any exception is a failure, also one in a slot.

    So is a message box, which would wait for ever.
    """

    def fail(*error: Any) -> None:
        traceback.print_exception(*error, file=sys.__stderr__)
        os._exit(1)

    def refuse_message_box() -> None:
        if isinstance(QApplication.activeModalWidget(), QMessageBox):
            raise RuntimeError(QApplication.activeModalWidget().text())

    def main() -> None:
        sys.excepthook, watch = fail, QTimer()
        watch.timeout.connect(refuse_message_box)
        watch.start(1000)
        work()
        os._exit(0)

    QTimer.singleShot(500, main)
