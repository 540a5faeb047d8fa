r"""Read a document's files, and none outside its folder.

A document may come from anyone, and a report quotes what was read. So `\input` must not reach other files,
whether by an absolute path, by `..` or through a symbolic link.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from formulab.errors import LimitError, ParseError
from formulab.files.common.text import decode

LARGEST_FILE = 20_000_000
"""In bytes. The source of a long book has a tenth of that."""


class SourceFile(NamedTuple):
    """A file's name as reports show it, and its text, in which each line ends in one newline."""

    name: str
    text: str


class UnavailableFile(Exception):
    """A file that a document asks for and does not get. The message says why."""


def read_source(path: Path) -> SourceFile:
    """Read a text file, whatever its encoding and its line endings."""
    with path.open("rb") as file:
        data = file.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise LimitError(f"a document's file may have {LARGEST_FILE:,} bytes, and this one has more")
    try:
        return SourceFile(str(path), decode(data, None).content)
    except ParseError:
        raise ParseError("the file is not text; pass the LaTeX or Markdown source") from None


class DocumentFolder:
    """The folder of a document's main file. It hands out each file once, so inclusions cannot loop."""

    def __init__(self, main: Path) -> None:
        self._folder = main.parent
        self._real_folder = main.parent.resolve()
        self._already_read = {main.resolve()}

    def include(self, name: str, suffixes: Sequence[str], including_file: str) -> SourceFile | None:
        """Return the file of this name with the first suffix that fits, or `None` if it was read before.

        LaTeX looks from the main file's folder. Packages such as `subfiles` look from the including file's,
        so that is tried next.

        Raises:
            UnavailableFile: If it is missing, unreadable or outside the folder.
        """
        starts = (self._folder, Path(including_file).parent)
        is_outside = False
        try:
            for path in (start / (name + suffix) for start in starts for suffix in suffixes):
                real_path = path.resolve()
                if not real_path.is_relative_to(self._real_folder):
                    is_outside = True
                elif real_path in self._already_read:
                    return None
                elif real_path.is_file():
                    self._already_read.add(real_path)
                    return read_source(path)
        except (OSError, ValueError, RuntimeError) as error:  # The last is for a loop of symbolic links.
            raise UnavailableFile(f"{name} cannot be read: {error}") from None
        if is_outside:
            raise UnavailableFile(f"{name} is outside the document's folder, and is not read")
        raise UnavailableFile(f"{name} is missing")
