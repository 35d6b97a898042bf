"""BLAS from several threads.

OpenBLAS's own threads spin while they wait, and fight ours for the cores. A plugin cannot set its environment
variables, so it is told at run time to use one thread, and put back afterwards.
"""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import product as combinations
from types import ModuleType
from typing import Any, Callable, NamedTuple

import numpy as np

from .lazy import scipy


class ThreadControl(NamedTuple):
    get: Callable[[], int]
    set: Callable[[int], None]


_lock = threading.Lock()
_users = 0
_restore: list[tuple[ThreadControl, int]] = []


@contextmanager
def single_threaded() -> Iterator[None]:
    global _users
    with _lock:
        if not _users:
            _restore[:] = [(control, control.get()) for control in thread_controls()]
            for control, _ in _restore:
                control.set(1)
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            for control, threads in _restore if not _users else ():
                control.set(threads)


@cache
def thread_controls() -> list[ThreadControl]:
    """Those of NumPy's and SciPy's OpenBLAS. Another BLAS, such as Apple's, has none, and keeps its threads."""
    libraries = _libraries([_numpy_extension(), scipy.linalg.cython_blas])
    return [control for control in map(_control_in, libraries) if control is not None]


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A large matrix product, during which Python's lock is free for the other threads and for QGIS's window."""
    are_matrices = all(one.ndim == 2 and one.size and one.dtype == float for one in (left, right))
    return left @ right if numpy_has_openblas() or not are_matrices else _product_by_scipy(left, right)


@cache
def numpy_has_openblas() -> bool:
    """False also where it cannot be told, as on Windows, where NumPy may have no BLAS at all. SciPy always has one."""
    return _control_in(_library_of(_numpy_extension())) is not None


def _numpy_extension() -> ModuleType | None:
    return getattr(np.linalg, "_umath_linalg", None)


def _library_of(extension: ModuleType | None) -> ctypes.CDLL | None:
    with suppress(OSError):
        return None if extension is None else ctypes.CDLL(extension.__file__)
    return None


def _libraries(extensions: list[ModuleType | None]) -> list[ctypes.CDLL | None]:
    """Linux and macOS seek a symbol in a library's dependencies too. Windows does not, so there every one is asked."""
    if sys.platform == "win32":
        handles, size, process = (ctypes.c_void_p * 4096)(), ctypes.c_ulong(), ctypes.c_void_p(-1)
        ctypes.WinDLL("kernel32").K32EnumProcessModules(process, handles, ctypes.sizeof(handles), ctypes.byref(size))
        return [ctypes.CDLL("loaded", handle=handle) for handle in handles if handle]
    return list(map(_library_of, extensions))


def _control_in(library: ctypes.CDLL | None) -> ThreadControl | None:
    for prefix, suffix in combinations(("", "scipy_"), ("", "64_")):
        getter, setter = (
            getattr(library, f"{prefix}openblas_{verb}_num_threads{suffix}", None) for verb in ("get", "set")
        )
        if getter and setter:
            return ThreadControl(getter, setter)
    return None


def _product_by_scipy(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Fortran reads rows as columns, so it is asked for (right)ᵀ(left)ᵀ."""
    result = np.empty((len(left), right.shape[1]))
    if left.shape[1] != len(right):
        raise ValueError(f"Shapes {left.shape} and {right.shape} have no product.")
    (a, a_form, a_step), (b, b_form, b_step) = _for_fortran(right), _for_fortran(left)
    # 64 bits also read rightly as 32 on the little-endian machines that QGIS runs on.
    m, n, k, lda, ldb = (ctypes.byref(ctypes.c_int64(one)) for one in (*result.shape[::-1], len(right), a_step, b_step))
    one, zero = ctypes.byref(ctypes.c_double(1)), ctypes.byref(ctypes.c_double(0))
    _dgemm()(a_form, b_form, m, n, k, one, a.ctypes.data, lda, b.ctypes.data, ldb, zero, result.ctypes.data, m)
    return result


def _for_fortran(matrix: np.ndarray) -> tuple[np.ndarray, bytes, int]:
    """The matrix, copied only if it is a view with gaps; whether Fortran must transpose it; and its leading size."""
    matrix = np.require(matrix, requirements="A")
    if matrix.flags.f_contiguous or abs(matrix.strides[0]) < abs(matrix.strides[1]):
        return np.asfortranarray(matrix), b"T", matrix.shape[0]
    return np.ascontiguousarray(matrix), b"N", matrix.shape[1]


@cache
def _dgemm() -> Any:
    """The routine that SciPy offers to Cython. `scipy.linalg.blas.dgemm` would hold Python's lock; ctypes frees it."""
    capsule = scipy.linalg.cython_blas.__pyx_capi__["dgemm"]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = address_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name_of(capsule))
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 13)(address)
