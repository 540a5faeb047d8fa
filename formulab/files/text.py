"""From the contents of a file to lines of text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

from formulab.errors import ParseError, UsageError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Text(NamedTuple):
    """A file's text, with one newline between lines.

    If `guessed`, characters beyond ASCII may be in another code page.
    """

    content: str
    guessed: bool


def _detected(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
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


def decode(data: bytes | str, encoding: str | None) -> Text:
    """Decode a file, whatever its line endings."""
    text, guessed = _decoded(data, encoding) if isinstance(data, bytes) else (data, False)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # A byte-order mark, and DOS's end of file.
    if "\0" in text:
        raise ParseError("the file is not text; if it is, name its encoding=")
    if "\r" not in text:
        return Text(text, guessed)
    if "\r" in (content := text.replace("\r\n", "\n")):
        content = re.sub(r"\r*\n|\r", "\n", text)
    return Text(content, guessed)


def lines(content: str) -> Iterator[str]:
    """Yield the lines one by one, for a reader that needs only the first few."""
    start = 0
    while (stop := content.find("\n", start)) >= 0:
        yield content[start:stop]
        start = stop + 1
    yield content[start:]
