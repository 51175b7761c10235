"""The one place where a user's file is opened and decoded."""

import codecs
from pathlib import Path

from . import limits
from .faults import Log, Origin

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    origin = Origin(str(path))
    try:
        exists, regular = path.exists(), path.is_file()
        data = path.read_bytes() if regular and path.stat().st_size <= limit else None
    except (OSError, ValueError) as error:
        raise origin.error(f"cannot be read: {error}") from error
    if not regular:
        raise origin.error("is not a file" if exists else "no such file")
    if data is None:
        raise origin.error(f"is larger than the limit of {limit // 2**20} MB")
    return data


def decode(data: bytes, file: str, log: Log) -> str:
    """The text of a file, with every line ending as a newline."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if marked:
            raise Origin(file, f"line {line}").error(f"is not valid {marked.upper()}; save it as UTF-8") from error
        # Byte by byte, so that a UTF-8 file with a few pasted Windows letters keeps its other ones.
        text = data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS)
        log.note(f"{file} is not UTF-8 (line {line}) and was read as Windows-1252. If names look wrong, save as UTF-8.")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise Origin(file).error("is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 <= len(head):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
