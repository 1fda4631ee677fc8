"""The one place where a file becomes text."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

MAX_BYTES = 20_000_000

# The little-endian mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
}


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return a file's text, with ``\\n`` ending each line. A code page is never guessed."""
    try:
        with path.open("rb") as file:
            data = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
        size = max(path.stat().st_size, len(data))
    except OSError as error:
        raise ValueError(f"the file cannot be read: {error.strerror}") from None
    if size > MAX_BYTES:
        raise ValueError(f"the file has {size:,} bytes; the limit is {MAX_BYTES:,}")
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise ValueError(f"the file is {what}")
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(f"encoding is {encoding!r}; expected a name such as 'cp1252'") from None
    except UnicodeDecodeError as error:
        line = len((data[: error.start] + b".").splitlines())
        raise ValueError(
            f"line {line} has the byte 0x{data[error.start]:02x}, which is not {encoding} text. "
            "Save the file as UTF-8, or name its encoding: encoding='cp1252' (--encoding cp1252) "
            "for Windows in Western Europe and America"
        ) from None
    text = re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "")).rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError("the file holds zero bytes, so it is damaged or is not text")
    if not text.strip():
        raise ValueError("the file is empty")
    return text


def _unmarked(data: bytes) -> str:
    """Tell UTF-16 from UTF-8: in the former, every other byte of a digit or comma is zero."""
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) * 4 <= len(data[:400]):
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"
