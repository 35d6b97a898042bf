"""A library of named variogram models: one JSON file that a team can share."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..models.text import parse_models
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from .text import read_bytes

FORMAT = 1
PATIENCE = 5.0


def read_entries(path: Path) -> list[dict[str, Any]]:
    """Each has a `name` and a `model`, and may have `tags`, a `note` and a `unit` of length."""
    return list(_read(path)["models"])


def find_entry(path: Path, name: str) -> dict[str, Any] | None:
    return next((entry for entry in read_entries(path) if _key(entry["name"]) == _key(name)), None)


def save_entry(path: Path, entry: dict[str, Any], replace: bool, progress: Progress) -> None:
    """Keys that this version does not know are kept."""
    name = entry["name"]
    parse_models(entry["model"])
    if not any(map(str.isalpha, name)) or set(name) & set("/\\#?(\n"):
        raise InputError(tr("“{}” cannot be a name. Use words, without / \\ # ? or brackets.", name))
    if is_model(name):
        raise InputError(tr("“{}” would be read as a model. Choose another name.", name))
    path = Path(os.path.realpath(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    with _locked(path, progress) as draft:
        library = _read(path)
        same = [one for one in library["models"] if _key(one["name"]) == _key(name)]
        if same and not replace:
            raise InputError(
                tr(
                    "The library already has “{}”: {}. Choose another name, or allow replacing.",
                    same[0]["name"],
                    same[0]["model"],
                )
            )
        if same:
            progress.warn(tr("Replaced “{}”, which was {}.", same[0]["name"], same[0]["model"]))
            same[0].update(entry)
        else:
            library["models"].append(entry)
        with draft.open("w", encoding="utf-8") as file:
            file.write(json.dumps(library, indent=2, ensure_ascii=False) + "\n")
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            draft.chmod(path.stat().st_mode)
        os.replace(draft, path)


def _read(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {"format": FORMAT, "models": []}
    try:
        library = json.loads(read_bytes(path))
        if library["format"] > FORMAT:
            raise InputError(
                tr("{} is in format {}, from a newer Stratakrig. Upgrade the plugin.", path, library["format"])
            )
        sound = all(
            isinstance(one["name"], str) and isinstance(one["model"], str) and isinstance(one.get("tags", []), list)
            for one in library["models"]
        )
    except UnicodeDecodeError:
        # A guessed code page would be written back, and spoil the names for good.
        raise InputError(tr("The library {} is not in UTF-8. Save it as UTF-8 in a text editor.", path)) from None
    except json.JSONDecodeError as error:
        raise InputError(
            tr("The library {} is damaged at line {}. Correct it, or restore a copy.", path, error.lineno)
        ) from None
    except (TypeError, KeyError, RecursionError):
        sound = False
    if not sound or not isinstance(library["models"], list):
        raise InputError(tr("{} is not a variogram library. Choose another file.", path))
    return dict(library)


@contextmanager
def _locked(path: Path, progress: Progress) -> Iterator[Path]:
    """The lock is the draft of the new file, so two writers cannot lose each other's entries."""
    draft, deadline = path.with_name(path.name + ".lock"), time.monotonic() + PATIENCE
    while True:
        try:
            draft.touch(exist_ok=False)
            break
        except FileExistsError:
            progress.check()
            if time.monotonic() > deadline:
                raise InputError(
                    tr("Someone else is writing the library. Try again; if nobody is, delete {}.", draft)
                ) from None
            time.sleep(0.02)
    try:
        yield draft
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def _key(name: str) -> str:
    return " ".join(name.casefold().split())


def is_model(text: str) -> bool:
    try:
        parse_models(text)
    except InputError:
        return False
    return True
