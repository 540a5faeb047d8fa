"""Turning the bytes of a file into text, whatever its encoding and line endings."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

from formulab.errors import ParseError, UsageError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_BYTES = 4096  # How much is looked at to recognise UTF-16 that has no byte-order mark.
_DOS_END_OF_FILE = "\x1a"


class DecodedText(NamedTuple):
    """A file's text.

    Attributes:
        content: The text. It has no NUL character, and each line ending is one newline.
        encoding_is_guessed: The file is not Unicode, so characters beyond ASCII may be wrong.
    """

    content: str
    encoding_is_guessed: bool


def _likely_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # ASCII in UTF-16 has a zero in every other byte. So zeros in over half of the even bytes, or of the odd
    # ones, are taken to show UTF-16.
    sample = data[:_SAMPLE_BYTES]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) // 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return "utf-8"


def _decode_bytes(data: bytes, encoding: str | None) -> DecodedText:
    chosen = encoding or _likely_encoding(data)
    try:
        return DecodedText(data.decode(chosen), encoding_is_guessed=False)
    except LookupError:
        raise UsageError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding or chosen != "utf-8":
            raise ParseError(f"the file is not {chosen} text ({error}); name its encoding=") from None
    # It is in some legacy code page. Digits are the same in all of them, so any will do for numbers.
    return DecodedText(data.decode("cp1252", errors="replace"), encoding_is_guessed=True)


def _with_plain_newlines(content: str) -> str:
    if "\r" not in content:
        return content
    replaced = content.replace("\r\n", "\n")  # The usual case, and much quicker than a regular expression.
    if "\r" not in replaced:
        return replaced
    return re.sub(r"\r*\n|\r", "\n", content)


def decode(data: bytes | str, encoding: str | None) -> DecodedText:
    """Return a file's text. Without an `encoding`, that is found from the bytes."""
    content, is_guessed = _decode_bytes(data, encoding) if isinstance(data, bytes) else (data, False)
    content = content.lstrip("\N{BYTE ORDER MARK}").rstrip(_DOS_END_OF_FILE)
    if "\0" in content:
        raise ParseError("the file is not text; if it is, name its encoding=")
    return DecodedText(_with_plain_newlines(content), is_guessed)


def lines(content: str) -> Iterator[str]:
    """Yield the lines one by one, for a reader that needs only the first few."""
    start = 0
    while (stop := content.find("\n", start)) >= 0:
        yield content[start:stop]
        start = stop + 1
    yield content[start:]
