"""Gzip, bzip2 and xz: recognised by their content when read, and chosen by the extension when written."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import sys
import zlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

from formulab import capacity
from formulab.errors import ParseError

DAMAGE_ERRORS = (gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError)
"""What the standard library raises on damaged compressed data."""

_CHUNK_BYTES = 2**16  # The input is fed in pieces, since what follows the end of a stream gets copied.
_XZ_MEMORY = 2**30  # A header can ask for a dictionary of 4 GB; `xz -9` needs 65 MB.
_GZIP_WINDOW = 16 + zlib.MAX_WBITS  # Adding 16 tells zlib to expect gzip's header and checksum.


class _Decompressor(Protocol):
    """What the decompressors of `zlib`, `bz2` and `lzma` have in common. Each reads one stream."""

    @property
    def eof(self) -> bool: ...

    @property
    def unused_data(self) -> bytes: ...

    def decompress(self, data: bytes, max_length: int, /) -> bytes: ...


class Compression(NamedTuple):
    """One kind of compression.

    Attributes:
        name: What errors call it.
        signature: A regular expression for the first bytes of such a file.
        compress: Compresses a whole file.
        new_decompressor: Makes a decompressor for one stream.
    """

    name: str
    signature: bytes
    compress: Callable[[bytes], bytes]
    new_decompressor: Callable[[], _Decompressor]


BY_SUFFIX = {
    ".gz": Compression(
        "gzip", rb"\x1f\x8b", partial(gzip.compress, mtime=0), partial(zlib.decompressobj, _GZIP_WINDOW)
    ),
    ".bz2": Compression("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.compress, bz2.BZ2Decompressor),
    ".xz": Compression(
        "xz", rb"\xfd7zXZ\x00", lzma.compress, partial(lzma.LZMADecompressor, memlimit=_XZ_MEMORY)
    ),
}


def detect(data: bytes) -> Compression | None:
    """Return the compression that the first bytes show, if any."""
    return next((kind for kind in BY_SUFFIX.values() if re.match(kind.signature, data)), None)


def decompress(data: bytes, kind: Compression) -> bytes:
    """Decompress a file, up to the limit on its size.

    A file may hold several compressed streams, one after another, and their contents are joined.
    `bz2.open` and `lzma.open` are not used, because they drop a damaged later stream in silence.
    """
    parts = []
    bytes_left = capacity.current.file_bytes
    stream = kind.new_decompressor()
    for start in range(0, len(data), _CHUNK_BYTES):
        chunk = data[start : start + _CHUNK_BYTES]
        while chunk:
            if stream.eof:
                chunk = chunk.lstrip(b"\0")  # Zeros may pad a stream.
                if not chunk:
                    break
                stream = kind.new_decompressor()
            try:
                # One byte more than is allowed is enough to show that the file is too large.
                part = stream.decompress(chunk, min(bytes_left + 1, sys.maxsize))
            except (OSError, *DAMAGE_ERRORS) as error:
                raise ParseError(f"the {kind.name} data is damaged: {error}") from None
            bytes_left -= len(part)
            if bytes_left < 0:
                raise capacity.exceeded("this file", "file_bytes")
            parts.append(part)
            chunk = stream.unused_data
    if not stream.eof:
        raise ParseError(f"the {kind.name} data is damaged: it is cut short")
    return b"".join(parts)
