"""A model in a file: its text, with optional comments after #."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ..errors import InputError

FORMAT = 1
LARGEST_FILE = 1 << 20


def model_file_text(model_text: str) -> str:
    return f"# Stratakrig model, format {FORMAT}\n{model_text}\n"


def read_model_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read the model file {path}: {error.strerror}. Check the path.") from None
    text = _decode(content)
    if len(content) > LARGEST_FILE or "\0" in text:
        raise InputError(f"{path} is not a model file. Give a text file with a line such as 1 sph(900).")
    version = re.match(r"# Stratakrig model, format (\d+)", text)
    if version and int(version[1]) > FORMAT:
        raise InputError(f"{path} is in format {version[1]}, from a newer Stratakrig. Upgrade the plugin to read it.")
    # Ctrl-Z ends some DOS files.
    return "\n".join(text.rstrip("\x1a").splitlines())


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
