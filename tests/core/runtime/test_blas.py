"""Products and thread limits where OpenBLAS is within reach, and where it is not."""

import gc
import sys
import threading

import numpy as np
import pytest

from stratakrig.core import Progress
from stratakrig.core.runtime import blas, triangular


@pytest.fixture
def no_control(monkeypatch):
    monkeypatch.setattr(blas, "numpy_has_openblas", lambda: False)
    monkeypatch.setattr(blas, "thread_controls", list)


def layouts(matrix):
    wide = np.repeat(np.repeat(matrix, 2, axis=0), 2, axis=1)
    return (
        matrix,
        np.asfortranarray(matrix),
        wide[::2, ::2],
        np.asfortranarray(wide)[::2, ::2],
        matrix[::-1].copy()[::-1],
    )


def test_a_product_with_no_control_is_right_in_every_layout(no_control):
    random = np.random.default_rng(0)
    for rows, inner, columns in [(5, 7, 3), (1, 7, 3), (5, 1, 3), (5, 7, 1), (1, 1, 1), (0, 2, 3), (2, 0, 3)]:
        left, right = random.normal(size=(rows, inner)), random.normal(size=(inner, columns))
        for one, other in ((one, other) for one in layouts(left) for other in layouts(right)):
            np.testing.assert_allclose(blas.product(one, other), np.einsum("ij,jk", left, right), atol=1e-12)
    assert blas.product(np.eye(2, dtype=int), np.array([1j, 2])).tolist() == [1j, 2]
    with pytest.raises(ValueError, match="no product"):
        blas.product(np.ones((2, 3)), np.ones((2, 3)))


def test_a_product_with_no_control_lets_other_threads_run(no_control):
    matrix, turns, done = np.ones((1200, 1200)), [], threading.Event()
    blas.product(matrix[:2], matrix)

    def count():
        while not done.wait(0.001):
            turns.append(None)

    other, interval = threading.Thread(target=count), sys.getswitchinterval()
    # No thread is now made to give up the lock, so the other one gets a turn only if the product frees it.
    sys.setswitchinterval(100)
    try:
        other.start()
        before = len(turns)
        with blas.single_threaded():
            blas.product(matrix, matrix)
        assert len(turns) > before
    finally:
        sys.setswitchinterval(interval)
        done.set()
        other.join()


def test_a_factor_in_panels_with_no_control(no_control, monkeypatch):
    monkeypatch.setattr(triangular, "PANEL", 16)
    root = np.random.default_rng(0).normal(size=(50, 80))
    matrix, progress = root @ root.T, Progress().quiet()
    inverse = triangular.invert_lower(triangular.cholesky(np.asfortranarray(matrix), progress), progress)
    np.testing.assert_allclose(triangular.gram_of_lower(inverse, progress) @ (root @ root.T), np.eye(50), atol=1e-9)


def test_openblas_is_found_limited_and_put_back(monkeypatch):
    # A stream of tiles that another test left unfinished still holds the limit.
    gc.collect()
    monkeypatch.setattr(blas, "_users", 0)
    monkeypatch.setattr(blas, "_restore", [])
    controls = blas.thread_controls()
    assert controls
    before = [control.get() for control in controls]
    try:
        for control in controls:
            control.set(2)
        with blas.single_threaded():
            with blas.single_threaded():
                pass
            assert {control.get() for control in controls} == {1}
        assert {control.get() for control in controls} == {2}
    finally:
        for control, threads in zip(controls, before):
            control.set(threads)
