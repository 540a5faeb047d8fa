"""Gzip, bzip2 and xz: known by their content when read, and by their extension when written."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import sys
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from formulab import capacity
from formulab.errors import ParseError

DAMAGE = (gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError)
_CHUNK = 2**16
_XZ_MEMORY = 2**30  # A header can ask for a dictionary of 4 GB; `xz -9` needs 65 MB.


class Codec(NamedTuple):
    """One kind of compression."""

    name: str
    signature: bytes  # A regular expression.
    compress: Callable[[bytes], bytes]
    decompressor: Callable[[], Any]


CODECS = {
    ".gz": Codec("gzip", rb"\x1f\x8b", partial(gzip.compress, mtime=0), partial(zlib.decompressobj, 31)),
    ".bz2": Codec("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.compress, bz2.BZ2Decompressor),
    ".xz": Codec("xz", rb"\xfd7zXZ\x00", lzma.compress, partial(lzma.LZMADecompressor, memlimit=_XZ_MEMORY)),
}


def codec_of(data: bytes) -> Codec | None:
    """Return the compression that the first bytes show, if any."""
    return next((codec for codec in CODECS.values() if re.match(codec.signature, data)), None)


def decompress(data: bytes, codec: Codec) -> bytes:
    """Join all the streams in a file. `bz2.open` and `lzma.open` would drop a damaged one in silence."""
    parts, room, stream = [], capacity.current.file_bytes, codec.decompressor()
    for start in range(0, len(data), _CHUNK):
        chunk = data[start : start + _CHUNK]
        while chunk := chunk.lstrip(b"\0") if stream.eof else chunk:  # Zeros may pad a stream.
            stream = codec.decompressor() if stream.eof else stream
            try:
                parts.append(stream.decompress(chunk, min(room + 1, sys.maxsize)))
            except (OSError, *DAMAGE) as error:
                raise ParseError(f"the {codec.name} data is damaged: {error}") from None
            if (room := room - len(parts[-1])) < 0:
                raise capacity.exceeded("this file", "file_bytes")
            chunk = stream.unused_data
    if not stream.eof:
        raise ParseError(f"the {codec.name} data is damaged: it is cut short")
    return b"".join(parts)
