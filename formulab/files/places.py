"""Getting the contents of a path or an open file, and putting contents there.

Every reader and writer goes through `load` and `save`, those of certificates too. So all of them handle
compression, keep to the limit on a file's size, and leave the old file whole if a write fails.
"""

from __future__ import annotations

import io
import os
import secrets
import shutil
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias

from formulab import capacity
from formulab.errors import KindError, ParseError, UsageError
from formulab.files.common import compression

_CHUNK_SIZE = 2**20  # A file is read in pieces, so that one over the limit is never in memory whole.


class Readable(Protocol):
    """A file that is open for reading, as text or binary."""

    def read(self, size: int, /) -> str | bytes:
        """Return at most this much."""


class Writable(Protocol):
    """A file that is open for writing, as text or binary."""

    def write(self, data: Any, /) -> object:
        """Add this to the file."""


Source: TypeAlias = str | os.PathLike[str] | Readable
Target: TypeAlias = str | os.PathLike[str] | Writable


class FileContents(NamedTuple):
    """What a file holds once it is decompressed, and the extension of its format: `".csv"` for m.csv.gz."""

    data: bytes | str
    suffix: str


class Suffixes(NamedTuple):
    """The extensions of a name in lower case, as `".csv"` and `".gz"`. Either may be empty."""

    format: str
    compression: str


def suffixes(place: Source | Target) -> Suffixes:
    """Return the extensions of a path, or of an open file's name."""
    name = place if isinstance(place, str | os.PathLike) else getattr(place, "name", "")
    if not isinstance(name, str | bytes | os.PathLike):  # A file descriptor, for instance.
        return Suffixes("", "")
    path = Path(os.fsdecode(name).lower())
    if path.suffix in compression.BY_SUFFIX:
        return Suffixes(Path(path.stem).suffix, path.suffix)
    return Suffixes(path.suffix, "")


def _read_all(stream: Readable) -> bytes | str:
    chunks: list[Any] = []  # All `str` or all `bytes`.
    size = 0
    try:
        while chunk := stream.read(_CHUNK_SIZE):
            chunks.append(chunk)
            size += len(chunk)
            if size > capacity.current.file_bytes:
                raise capacity.exceeded("this file", "file_bytes")
    except UnicodeError as error:
        raise ParseError(f'{error}; pass the path, or open the file with mode "rb"') from None
    except compression.DAMAGE_ERRORS as error:  # The caller opened the file with `gzip.open` or its kin.
        raise ParseError(f"the compressed data is damaged: {error}") from None
    if chunks and isinstance(chunks[0], str):
        return "".join(chunks)
    return b"".join(chunks)


def load(source: Source) -> FileContents:
    """Read a file, and decompress it if it is compressed."""
    if isinstance(source, str | os.PathLike):
        with Path(source).open("rb") as stream:
            return load(stream)
    if not hasattr(source, "read"):
        raise KindError(f"expected a path or an open file, not a {type(source).__name__}")
    data = _read_all(source)
    named = suffixes(source)
    if isinstance(data, bytes) and (kind := compression.detect(data)):
        return FileContents(compression.decompress(data, kind), named.format)
    if named.compression in (".bz2", ".xz"):
        # Version 0.1.0 stored plain CSV under such a name as `m.mtx.bz2`, so the name then says nothing.
        return FileContents(data, "")
    return FileContents(data, named.format)


def _write_to_path(path: Path, data: bytes) -> None:
    """Write a draft beside the file and rename it, so that a full disk or an interrupt spares the old file.

    A device, a pipe, and a file in a folder that cannot be written are written directly.
    """
    real = Path(os.path.realpath(path))  # A symbolic link is to stay one.
    existed = path.exists()
    if existed:
        is_device_or_pipe = not path.is_file() or path.parent in (Path("/dev"), Path("/dev/fd"))
        if is_device_or_pipe or not os.access(real.parent, os.W_OK):  # No draft can replace it.
            path.write_bytes(data)
            return
        path.open("ab").close()  # This fails on a read-only file, which a rename would replace regardless.
    draft = real.with_name(f".formulab-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as stream:
            if existed:
                shutil.copymode(real, draft)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(real)
    except OSError as error:  # The error should name the user's path, and not the draft.
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if draft.exists():
            draft.unlink()


def _writes_straight_to_disk(stream: object) -> bool:
    """Tell whether a stream is a plain file, as from `open`. One from `gzip.open` compresses by itself."""
    binary = getattr(stream, "buffer", stream)
    return isinstance(getattr(binary, "raw", binary), io.FileIO)


def _write_to_stream(stream: Writable, contents: bytes | str) -> None:
    try:
        stream.write(contents)
    except TypeError:  # Text was given to a binary file, or bytes to a text file.
        if isinstance(contents, bytes):
            raise UsageError(
                'this format is not text; pass the path, or open the file with mode "wb"'
            ) from None
        stream.write(contents.encode())


def save(target: Target, contents: bytes | str) -> None:
    """Write to a path or an open file, compressed if its name says so."""
    data = contents.encode() if isinstance(contents, str) else contents
    kind = compression.BY_SUFFIX.get(suffixes(target).compression)
    if isinstance(target, str | os.PathLike):
        _write_to_path(Path(target), kind.compress(data) if kind else data)
    elif not hasattr(target, "write"):
        raise KindError(f"expected a path or an open file, not a {type(target).__name__}")
    elif kind and _writes_straight_to_disk(target):
        _write_to_stream(target, kind.compress(data))
    else:
        _write_to_stream(target, contents)
