"""Text as people's programs save it."""

from __future__ import annotations

import codecs
import unicodedata
from pathlib import Path

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress

BYTES_A_CHUNK = 1 << 20


def read_bytes(path: Path, limit: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        raise InputError(tr("Cannot read {}: {}. Check the path.", path, error.strerror)) from None


def wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zero bytes of plain letters."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = content[:400:2], content[1:400:2]
    for encoding, zeros, letters in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if zeros.count(0) > 0.8 * len(zeros) and not letters.count(0):
            return encoding
    return None


def decode(content: bytes, progress: Progress, encoding: str | None = None) -> str:
    """With line ends as \\n."""
    try:
        text = content.decode(encoding or wide_encoding(content) or "utf-8")
    except LookupError:
        raise InputError(tr("There is no encoding “{}”. Give one such as utf-8 or cp1252.", encoding)) from None
    except UnicodeError as error:
        if encoding or wide_encoding(content):
            raise InputError(
                tr("The file is not valid text, or is cut short ({}). Check its encoding.", error)
            ) from None
        text = content.decode("utf-8", errors="replace")
        # Text in a code page almost never forms a valid UTF-8 letter by chance.
        if len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * text.count("\ufffd"):
            progress.warn(tr("The file is UTF-8 with stray bytes, which are shown as �."))
        else:
            text = content.decode("cp1252", errors="replace")
            progress.warn(
                tr("The file is not UTF-8, and is read as Windows-1252. If its accents look wrong, set the encoding.")
            )
    if "\0" in text:
        raise InputError(tr("This is not a text file, or it is damaged: it holds zero bytes. Export it again."))
    # Ctrl-Z ends some DOS files.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\xa0", " ")
    # A Mac may write an accent apart from its letter, and the name would then match no other.
    text = unicodedata.normalize("NFC", text)
    if "\r" not in text:
        return text
    # Converting line ends twice leaves \r\r\n.
    return (text.replace("\r\r\n", "\n") if "\r\r\n" in text[:4096] else text).replace("\r\n", "\n").replace("\r", "\n")


def plain_bytes(content: bytes, progress: Progress) -> bytes:
    """A file of numbers in one byte a digit, without decoding a large one that already is so."""
    if wide_encoding(content):
        return decode(content, progress).encode()
    if b"\n" not in content[:4096]:
        content = content.replace(b"\r", b"\n")
    return content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")


def line_chunks(content: bytes, start: int, end: int, progress: Progress) -> list[tuple[int, int]]:
    """Spans of whole lines."""
    spans = []
    while start < end:
        progress.check()
        stop = content.find(b"\n", start + BYTES_A_CHUNK, end) + 1 or end
        spans.append((start, stop))
        start = stop
    return spans


def line_number(content: bytes, position: int) -> int:
    return content.count(b"\n", 0, position) + 1


def damaged_header(kind: str) -> InputError:
    return InputError(tr("The {} header is damaged or cut short. Export the file again.", kind))


def read_numbers(content: bytes, start: int, expected: int | None, progress: Progress, width: int = 0) -> np.ndarray:
    """All the numbers from `start` on, however they are wrapped. With a `width`, fields may also touch."""
    parts = [np.empty(0)]
    for first, last in line_chunks(content, start, len(content), progress):
        progress.update(first / len(content))
        try:
            parts.append(np.array(list(map(float, content[first:last].split()))))
        except ValueError:
            parts.append(_line_by_line(content, first, last, width))
    values = np.concatenate(parts)
    if expected is not None:
        require_count(len(values), expected)
    return values


def require_count(found: int, expected: int) -> None:
    if found != expected:
        raise InputError(
            tr(
                "The header promises {:,} values, and the file has {:,}. It is {}: copy or export it again.",
                expected,
                found,
                tr("truncated") if found < expected else tr("damaged"),
            )
        )


def _line_by_line(content: bytes, first: int, last: int, width: int) -> np.ndarray:
    values: list[float] = []
    for offset, line in enumerate(content[first:last].split(b"\n")):
        # Fortran writes exponents with a D.
        line = line.rstrip().upper().replace(b"D", b"E")
        fixed = [line[start : start + width] for start in range(0, len(line), width)] if width else line.split()
        for tokens in (line.split(), fixed):
            try:
                values += [float(token) for token in tokens]
                break
            except ValueError:
                continue
        else:
            raise InputError(
                tr(
                    "Line {:,} holds something that is not a number. Correct it, or export the file again.",
                    line_number(content, first) + offset,
                )
            )
    return np.array(values)
