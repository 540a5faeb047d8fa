"""From a path or an open file to lines of text, and back. Every reader starts here."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from formulab import capacity
from formulab.errors import KindError, ParseError, UsageError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 2**20


class Text(NamedTuple):
    """A file's lines. If `guessed`, characters beyond ASCII may be in another code page."""

    lines: list[str]
    suffix: str
    guessed: bool


def suffix_of(place: Any) -> str:
    """Return the extension of a path or an open file, not counting `.gz`."""
    name = place if isinstance(place, str | os.PathLike) else getattr(place, "name", "")
    name = os.fspath(name) if isinstance(name, str | os.PathLike) else ""
    return Path(str(name).lower().removesuffix(".gz")).suffix


def _read_all(stream: Any) -> Any:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        if (size := size + len(chunk)) > capacity.current.file_bytes:
            raise capacity.exceeded("this file", "file_bytes")
    return chunks[0][:0].join(chunks) if chunks else b""


def _contents(source: Any) -> bytes | str:
    if isinstance(source, str | os.PathLike):
        with Path(source).open("rb") as stream:
            return _contents(stream)
    if not hasattr(source, "read"):
        raise KindError(f"expected a path or an open file, not a {type(source).__name__}")
    try:
        data: bytes | str = _read_all(source)
        if isinstance(data, bytes) and data.startswith(b"\x1f\x8b"):
            data = _read_all(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ParseError(f"the gzip data is damaged: {error}") from None
    except UnicodeError as error:
        raise ParseError(f'{error}; pass the path, or open the file with mode "rb"') from None
    return data


def _detected(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ParseError("this is a workbook or a zip archive, not text; save the sheet as CSV")
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) // 4:  # ASCII in UTF-16 has a zero in every other byte.
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _decoded(data: bytes, encoding: str | None) -> tuple[str, bool]:
    chosen = encoding or _detected(data)
    try:
        return data.decode(chosen), False
    except LookupError:
        raise UsageError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding or chosen != "utf-8":
            raise ParseError(f"the file is not {chosen} text ({error}); name its encoding=") from None
    return data.decode("cp1252", errors="replace"), True  # Digits are the same in every code page.


def read(source: Any, encoding: str | None) -> Text:
    """Read, decompress, decode and split a file."""
    data = _contents(source)
    text, guessed = _decoded(data, encoding) if isinstance(data, bytes) else (data, False)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # A byte-order mark, and DOS's end of file.
    if "\0" in text:
        raise ParseError("the file is not text; if it is, name its encoding=")
    return Text(re.split(r"\r*\n|\r", text) if "\r" in text else text.split("\n"), suffix_of(source), guessed)


def write(target: Any, text: str) -> None:
    """Write text to a path, compressed if that ends in `.gz`, or to an open file."""
    if isinstance(target, str | os.PathLike):
        data = text.encode()
        compress = os.fspath(target).lower().endswith(".gz")
        Path(target).write_bytes(gzip.compress(data, mtime=0) if compress else data)
    elif not hasattr(target, "write"):
        raise KindError(f"expected a path or an open file, not a {type(target).__name__}")
    else:
        try:
            target.write(text)
        except TypeError:  # It is open in binary mode.
            target.write(text.encode())
