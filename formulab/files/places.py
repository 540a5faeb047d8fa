"""From a path or an open file to its contents, and back. Every reader starts here."""

from __future__ import annotations

import io
import os
import secrets
import shutil
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias

from formulab import capacity
from formulab.errors import KindError, ParseError, UsageError
from formulab.files import compression

_CHUNK = 2**20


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


class Contents(NamedTuple):
    """What a file holds once it is decompressed, and the extension that is meant to describe that."""

    data: bytes | str
    suffix: str


def suffixes(place: Source | Target) -> tuple[str, str]:
    """Return the extensions for the format and for the compression, as in `(".csv", ".gz")`."""
    name = place if isinstance(place, str | os.PathLike) else getattr(place, "name", "")
    path = Path(os.fsdecode(name).lower() if isinstance(name, str | bytes | os.PathLike) else "")
    return (Path(path.stem).suffix, path.suffix) if path.suffix in compression.CODECS else (path.suffix, "")


def _read_all(stream: Readable) -> bytes | str:
    chunks: list[Any] = []
    size = 0
    try:
        while chunk := stream.read(_CHUNK):
            chunks.append(chunk)
            if (size := size + len(chunk)) > capacity.current.file_bytes:
                raise capacity.exceeded("this file", "file_bytes")
    except UnicodeError as error:
        raise ParseError(f'{error}; pass the path, or open the file with mode "rb"') from None
    except compression.DAMAGE as error:  # From a file that the caller opened with `gzip.open` or its kin.
        raise ParseError(f"the compressed data is damaged: {error}") from None
    return chunks[0][:0].join(chunks) if chunks else b""


def load(source: Source) -> Contents:
    """Read and decompress a file."""
    if isinstance(source, str | os.PathLike):
        with Path(source).open("rb") as stream:
            return load(stream)
    if not hasattr(source, "read"):
        raise KindError(f"expected a path or an open file, not a {type(source).__name__}")
    data, (suffix, packing) = _read_all(source), suffixes(source)
    if isinstance(data, bytes) and (codec := compression.codec_of(data)):
        return Contents(compression.decompress(data, codec), suffix)
    # Version 0.1.0 stored plain CSV under such a name as `m.mtx.bz2`, so the name then says nothing.
    return Contents(data, suffix if packing in ("", ".gz") else "")


def _replace(path: Path, data: bytes) -> None:
    """Write beside the file and then swap, so that a full disk or an interrupt leaves it as it was."""
    real = Path(os.path.realpath(path))
    if existed := path.exists():
        is_stream = not path.is_file() or path.parent in (Path("/dev"), Path("/dev/fd"))
        if is_stream or not os.access(real.parent, os.W_OK):
            path.write_bytes(data)
            return
        path.open("ab").close()  # A swap would get round the protection of a read-only file.
    draft = real.with_name(f".formulab-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as stream:
            if existed:
                shutil.copymode(real, draft)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(real)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if draft.exists():
            draft.unlink()


def _is_on_disk(stream: object) -> bool:
    """Tell a file from `open` from one that compresses by itself, as those from `gzip.open` do."""
    binary = getattr(stream, "buffer", stream)
    return isinstance(getattr(binary, "raw", binary), io.FileIO)


def save(target: Target, contents: bytes | str) -> None:
    """Write to a path or an open file, compressed if its name says so."""
    data = contents.encode() if isinstance(contents, str) else contents
    codec = compression.CODECS.get(suffixes(target)[1])
    if isinstance(target, str | os.PathLike):
        _replace(Path(target), codec.compress(data) if codec else data)
        return
    if not hasattr(target, "write"):
        raise KindError(f"expected a path or an open file, not a {type(target).__name__}")
    if codec and _is_on_disk(target):
        contents = data = codec.compress(data)
    try:
        target.write(contents)
    except TypeError:  # It is open in the other mode.
        if isinstance(contents, bytes):
            raise UsageError(
                'this format is not text; pass the path, or open the file with mode "wb"'
            ) from None
        target.write(data)
