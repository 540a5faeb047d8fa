"""Loading a certificate's file, with a count of the bytes that it really takes.

The limits on work are there to stop a *small* file that asks for much. A large file has a right to more,
or a certificate that was saved could not be opened again. So each allowance is multiplied by the file's size
in megabytes, if that is above 1. That is its size as stored, since a small compressed file can hold any
amount of JSON.
"""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
from pathlib import Path
from typing import NamedTuple

from formulab.files import places
from formulab.files.places import Readable, Source

_SMALL_FILE = 10**6  # The bytes up to which a file gets just the limit.


class LoadedFile(NamedTuple):
    """A file's JSON, and how many times the limit on work it is allowed."""

    data: bytes | str
    scale: float


class _CountingReader:
    """An open file that counts what is read from it."""

    def __init__(self, stream: Readable) -> None:
        self._stream = stream
        self.count = 0

    def read(self, size: int, /) -> str | bytes:
        chunk = self._stream.read(size)
        self.count += len(chunk or "")
        return chunk


def _stored_bytes(stream: Readable, count: int) -> int:
    """Return the stored size of a stream that gave `count` bytes. It is less if the stream decompresses."""
    binary = getattr(stream, "buffer", stream)
    if not isinstance(binary, gzip.GzipFile | bz2.BZ2File | lzma.LZMAFile):
        return count
    try:
        return min(count, os.fstat(binary.fileno()).st_size)
    except (OSError, AttributeError):  # It decompresses something other than a file, of unknown size.
        return 0


def load(source: Source) -> LoadedFile:
    """Read a file, and decompress it if it is compressed."""
    if isinstance(source, str | os.PathLike):
        with Path(source).open("rb") as stream:
            return load(stream)
    reader = _CountingReader(source)
    data = places.load(reader if hasattr(source, "read") else source).data  # It refuses what is no file.
    return LoadedFile(data, max(1, _stored_bytes(source, reader.count) / _SMALL_FILE))
