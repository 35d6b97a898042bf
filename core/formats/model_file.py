"""A model in a file: its text, with optional comments after #."""

from __future__ import annotations

import re
from pathlib import Path

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from .text import decode, read_bytes, wide_encoding

FORMAT = 1
LARGEST_FILE = 1 << 20


def model_file_text(model_text: str) -> str:
    return f"# Stratakrig model, format {FORMAT}\n{model_text}\n"


def read_model_file(path: Path) -> str:
    content = read_bytes(path, LARGEST_FILE + 1)
    if len(content) > LARGEST_FILE or (b"\0" in content and not wide_encoding(content)):
        raise InputError(tr("{} is not a model file. Give a text file with a line such as 1 sph(900).", path))
    text = decode(content, Progress().quiet())
    version = re.match(r"# Stratakrig model, format (\d+)", text)
    if version and int(version[1]) > FORMAT:
        raise InputError(
            tr("{} is in format {}, from a newer Stratakrig. Upgrade the plugin to read it.", path, version[1])
        )
    return text
