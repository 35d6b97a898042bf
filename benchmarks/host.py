"""The plugin in a headless QGIS, for the benchmarks."""

from __future__ import annotations

import multiprocessing
import os
import re
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import Any, Callable

import checkout


@cache
def _started() -> tuple[Any, ...]:
    # Like the peers', our libraries are loaded before any clock starts.
    import scipy.ndimage
    import scipy.optimize
    import scipy.sparse.csgraph
    import scipy.spatial  # noqa: F401
    from osgeo import gdal
    from qgis.core import QgsApplication

    gdal.UseExceptions()
    profile = tempfile.TemporaryDirectory()
    application = QgsApplication([], False, profile.name)
    application.initQgis()
    checkout.expose()
    plugin = sys.modules["stratakrig"].classFactory(None)
    plugin.initProcessing()
    return application, plugin, profile


def algorithm(name: str) -> Any:
    return _started()[0].processingRegistry().createAlgorithmById(f"stratakrig:{name}")


def run(name: str, parameters: dict[str, Any], feedback: Any = None) -> dict[str, Any]:
    """The results, with the time taken as `seconds`."""
    from qgis.core import QgsProcessingContext, QgsProcessingFeedback

    chosen, feedback, start = algorithm(name), feedback or QgsProcessingFeedback(), time.perf_counter()
    results, succeeded = chosen.run(parameters, QgsProcessingContext(), feedback)
    if not succeeded:
        raise SystemExit(feedback.textLog())
    return results | {"seconds": time.perf_counter() - start}


def leave() -> None:
    """Qt's teardown can crash a headless QGIS."""
    sys.stdout.flush()
    if _started.cache_info().currsize:
        _started()[2].cleanup()
    os._exit(0)


def peak_memory() -> float:
    """In MB. `getrusage` would count what the parent held when it started this process."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def in_own_process(job: Callable[..., dict[str, Any]], *arguments: Any) -> tuple[float, ...]:
    """The job's `seconds`, the process's peak memory in MB, and the job's `extra` figures."""
    context = multiprocessing.get_context("spawn")
    answers = context.SimpleQueue()
    process = context.Process(target=_serve, args=(answers, job, arguments))
    process.start()
    process.join()
    if answers.empty():
        raise SystemExit(f"{job.__name__}{arguments} failed")
    return answers.get()


def _serve(answers: Any, job: Callable[..., dict[str, Any]], arguments: tuple[Any, ...]) -> None:
    results = job(*arguments)
    answers.put((results["seconds"], peak_memory(), *results.get("extra", ())))
    leave()
