"""Whatever would stop an output from being written is found before the work starts."""

from __future__ import annotations

from pathlib import Path

from ...core import InputError
from ...core.runtime.language import tr
from ..framework.files.staging import require_writable
from ..framework.run import Run
from . import table_sinks


def check_outputs(run: Run) -> None:
    for layer in run.parameters.layers:
        for storage in layer.storage:
            run.staging.protect(storage)
    for name, destination in run.parameters.destinations.items():
        if destination.kind == "rasterDestination" and not destination.uri.lower().endswith((".tif", ".tiff")):
            raise InputError(tr("{} is written as GeoTIFF. Give a file name that ends in .tif.", run.label(name)))
        if destination.kind == "sink":
            table_sinks.check(destination)
        for storage in destination.storage:
            if destination.remapping is None or not destination.provider:
                run.staging.claim(storage)
            for loaded in run.parameters.loaded:
                if loaded.is_being_edited and any(map(storage.overlaps, loaded.storage)):
                    raise InputError(
                        tr("{} is being edited, and would be overwritten. Stop editing it first.", loaded.name)
                    )
            if storage.path:
                require_writable(Path(storage.path))
        if not destination.provider:
            run.staging.path_for(Path(destination.uri))
