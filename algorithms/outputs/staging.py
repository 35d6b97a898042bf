"""Outputs are written beside their destinations and moved there together, so a failed run changes nothing."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path
from types import TracebackType
from typing import Callable

from ...core import InputError
from ...core.runtime.language import tr

# Left beside a replaced file, these would show the old map's overviews and statistics, or the old layer's index.
STALE_ENDINGS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm")
STALE_BESIDE_SHAPEFILE = (".qix", ".sbn", ".sbx", ".prj")


class Staging:
    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}
        self._inputs: set[str] = set()
        self._closers: list[Callable[[], None]] = []
        # Bytes that the outputs so far will take.
        self.reserved = 0

    def on_exit(self, close: Callable[[], None]) -> None:
        self._closers.append(close)

    def protect(self, path: Path) -> None:
        """Mark a file as an input, which no output may replace."""
        self._inputs.add(os.path.realpath(path))
        self._refuse_inputs()

    def add(self, destination: Path) -> Path:
        destination = Path(os.path.realpath(destination))
        if destination in self._folders:
            raise InputError(tr("Two outputs would be written to {}. Give each its own file.", destination))
        if destination.exists() and not destination.is_file():
            raise InputError(tr("{} is not a regular file. Give a file name for this output.", destination))
        destination.parent.mkdir(parents=True, exist_ok=True)
        self._folders[destination] = Path(tempfile.mkdtemp(prefix=".stratakrig-", dir=destination.parent))
        self._refuse_inputs()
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

    def _refuse_inputs(self) -> None:
        for destination in self._folders:
            if str(destination) in self._inputs:
                raise InputError(
                    tr("{} is an input of this run, and would be replaced. Choose another file.", destination)
                )

    def _commit(self) -> None:
        """Old files are set aside first: if one is locked, as Windows does to an open layer, all go back."""
        moves: list[tuple[Path, Path]] = []
        for destination, folder in self._folders.items():
            new = {path: destination.with_name(path.name) for path in folder.iterdir()}
            old = {*new.values(), *(destination.with_name(destination.name + ending) for ending in STALE_ENDINGS)}
            if destination.suffix.lower() == ".shp":
                old.update(map(destination.with_suffix, STALE_BESIDE_SHAPEFILE))
            moves += [(path, folder / f"{path.name}.old") for path in old if path.is_file()] + list(new.items())
        for done, (source, target) in enumerate(moves):
            try:
                os.replace(source, target)
            except OSError as error:
                for earlier_source, earlier_target in reversed(moves[:done]):
                    os.replace(earlier_target, earlier_source)
                raise InputError(
                    tr(
                        "Cannot replace {}: {}. Close it wherever it is open, or choose another name. No file "
                        "was changed.",
                        source.name,
                        error.strerror,
                    )
                ) from None
