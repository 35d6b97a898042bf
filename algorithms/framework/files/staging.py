"""Outputs are written beside their destinations and moved there together, so a failed run changes nothing."""

from __future__ import annotations

import os
import shutil
import stat
import uuid
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Callable

from osgeo import gdal

from ....core import InputError
from ....core.runtime.language import tr
from ..gdal_errors import gdal_errors
from .storage import FAMILIES, Storage, same_file, with_linked_files

# Left beside a replaced file, these would show the old map's overviews and statistics, or the old layer's index.
STALE_AFTER_NAME = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".aux", "-wal", "-shm", "-journal")
STALE_AFTER_STEM: dict[str, tuple[str, ...]] = {family[0]: family[1:] for family in FAMILIES}
STALE_AFTER_STEM[".shp"] += (".qix", ".sbn", ".sbx", ".qpj")


class Staging:
    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}
        self._inputs: list[Storage] = []
        self._outputs: list[Storage] = []
        self._closers: list[Callable[[], None]] = []
        # Bytes that the outputs so far will take.
        self.reserved = 0

    def on_exit(self, close: Callable[[], None]) -> None:
        self._closers.append(close)

    def protect(self, storage: Storage) -> None:
        """Mark an input, which no output may replace."""
        self._inputs += with_linked_files(storage)
        for output in self._outputs:
            self._refuse_input(output)

    def claim(self, storage: Storage) -> None:
        """Mark an output, which may replace neither an input nor another output."""
        if any(storage.overlaps(other) for other in self._outputs):
            raise InputError(tr("Two outputs would be written to {}. Give each its own file.", storage))
        self._refuse_input(storage)
        self._outputs.append(storage)

    def path_for(self, destination: Path) -> Path:
        """The first call for a file finds out whether it can be written."""
        destination = Path(os.path.realpath(destination))
        if destination not in self._folders:
            if destination.exists() and not destination.is_file():
                raise InputError(tr("{} is not a regular file. Give a file name for this output.", destination))
            require_writable(destination)
            if destination.exists():
                _require_unlocked(destination)
            # Not mkdtemp: on Windows its files would keep rights for their owner alone after the move.
            folder = destination.with_name(f".stratakrig-{uuid.uuid4().hex[:12]}")
            folder.mkdir(parents=True)
            self._folders[destination] = folder
        return self._folders[destination] / destination.name

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: BaseException | TracebackType | None) -> None:
        try:
            while self._closers:
                self._closers.pop()()
            if failure is None:
                self._commit()
        finally:
            for folder in self._folders.values():
                shutil.rmtree(folder, ignore_errors=True)

    def _refuse_input(self, output: Storage) -> None:
        if any(output.overlaps(one) for one in self._inputs):
            raise InputError(tr("{} is an input of this run, and would be replaced. Choose another file.", output))

    def _commit(self) -> None:
        """Old files are set aside first: if one is locked, as Windows does to an open layer, all go back."""
        moves: list[tuple[Path, Path]] = []
        for destination, folder in self._folders.items():
            new = {path: destination.with_name(path.name) for path in folder.iterdir()}
            old = [path for path in {*new.values(), *_stale_files(destination)} if new and path.is_file()]
            for path in old:
                self._refuse_input(Storage(str(path)))
            moves += [(path, folder / f"{path.name}.old") for path in old] + list(new.items())
        for done, (source, target) in enumerate(moves):
            try:
                os.replace(source, target)
            except OSError as error:
                for earlier_source, earlier_target in reversed(moves[:done]):
                    os.replace(earlier_target, earlier_source)
                raise _cannot_replace(source, error) from None


def require_writable(path: Path) -> None:
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP)):
        raise InputError(tr("{} is read-only. Allow writing to it, or choose another name.", path))


def _require_unlocked(path: Path) -> None:
    """Renaming a file to its own name changes nothing, and fails on Windows while any program has it open."""
    try:
        os.replace(path, path)
    except OSError as error:
        raise _cannot_replace(path, error) from None


def _cannot_replace(path: Path, error: OSError) -> InputError:
    return InputError(
        tr(
            "Cannot replace {}: {}. Remove its layer from the project and close it in other programs, or choose "
            "another name. No file was changed.",
            path.name,
            error.strerror,
        )
    )


def _stale_files(path: Path) -> list[Path]:
    stale = [path.with_name(path.name + ending) for ending in STALE_AFTER_NAME]
    stale += map(path.with_suffix, STALE_AFTER_STEM.get(path.suffix.lower(), ()))
    pyramids = (path.with_suffix(ending) for ending in (".aux", ".AUX"))
    return stale + [one for one in pyramids if one.is_file() and _are_pyramids_of(one, path)]


def _are_pyramids_of(pyramids: Path, raster: Path) -> bool:
    """Erdas pyramids name their raster. GDAL also applies them when that one is gone."""
    with suppress(OSError), gdal_errors():
        owner = gdal.Open(str(pyramids)).GetMetadataItem("HFA_DEPENDENT_FILE", "HFA")
        return bool(owner) and (same_file(pyramids.parent / owner, raster) or not (pyramids.parent / owner).exists())
    return False
