"""GDAL's failures as Python's, whichever error mode another plugin has left it in."""

from __future__ import annotations

import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Callable

from osgeo import gdal, ogr, osr


@contextmanager
def gdal_errors(as_error: Callable[[str], Exception] = OSError) -> Iterator[None]:
    """Raise `as_error(GDAL's message)` if anything in the block failed. A full disk shows only this way."""
    failures = []

    def record(level: int, _: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    # GDAL 3.7 and later warn unless a mode is chosen; this chooses one for the block alone.
    modes = [getattr(module, "ExceptionMgr", nullcontext)(False) for module in (gdal, ogr, osr)]
    with modes[0], modes[1], modes[2]:
        gdal.PushErrorHandler(record)
        try:
            yield
        except RuntimeError as error:
            failures.append(str(error))
            # The traceback would keep the dataset open, and its file from being deleted.
            traceback.clear_frames(error.__traceback__)
            error.__traceback__ = None
        except (AttributeError, TypeError) as error:
            # Without exceptions a failed call gives None, and the next line trips on it.
            if not failures:
                raise
            error.__traceback__ = None
        finally:
            gdal.PopErrorHandler()
    if failures:
        raise as_error(failures[0])


@contextmanager
def gdal_options(options: Mapping[str, str]) -> Iterator[None]:
    """For this thread and this block alone."""
    before = {key: gdal.GetThreadLocalConfigOption(key, None) for key in options}
    try:
        for key, value in options.items():
            gdal.SetThreadLocalConfigOption(key, value)
        yield
    finally:
        for key, value in before.items():
            gdal.SetThreadLocalConfigOption(key, value)
