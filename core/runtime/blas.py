"""BLAS from several threads.

OpenBLAS's own threads spin while they wait, and fight ours for the cores. A plugin cannot set its environment
variables, so it is told at run time to use one thread, and put back afterwards.
"""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import product as combinations
from types import ModuleType
from typing import Any

import numpy as np

from .lazy import scipy

_lock = threading.Lock()
_users = 0
_restore: list[tuple[Any, int]] = []


@cache
def _thread_control(extension: ModuleType) -> tuple[Any, Any] | None:
    """The getter and setter of the OpenBLAS that a compiled module is linked to, if they can be reached."""
    try:
        library = ctypes.CDLL(extension.__file__)
    except OSError:
        return None
    for prefix, suffix in combinations(("", "scipy_"), ("", "64_")):
        getter, setter = (
            getattr(library, f"{prefix}openblas_{verb}_num_threads{suffix}", None) for verb in ("get", "set")
        )
        if getter and setter:
            return getter, setter
    return None


def _numpy_control() -> tuple[Any, Any] | None:
    extension = getattr(np.linalg, "_umath_linalg", None)
    return extension and _thread_control(extension)


@contextmanager
def single_threaded() -> Iterator[None]:
    global _users
    with _lock:
        if not _users:
            controls = filter(None, [_numpy_control(), _thread_control(scipy.linalg.cython_blas)])
            _restore[:] = [(setter, getter()) for getter, setter in controls]
            for setter, _ in _restore:
                setter(1)
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            for setter, threads in _restore if not _users else ():
                setter(threads)


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A large matrix product. NumPy's releases Python's lock, but on Windows only SciPy is sure to have BLAS."""
    if _numpy_control() is not None or not (left.size and right.size):
        return left @ right
    return scipy.linalg.blas.dgemm(1.0, right.T, left.T).T
