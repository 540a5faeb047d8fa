"""The entries of a Matrix Market file, a stretch of lines at a time.

A stretch is scanned as a whole if it holds only plain numbers and earns no error or warning. Any other
is read line by line, so that is the one place where faults are worded.
"""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from formulab.errors import ParseError
from formulab.fields import Field, scalars
from formulab.fields.storage.base import Array
from formulab.files import scanning
from formulab.files.entries import Block
from formulab.files.numbers import Numbers

_GIVEN, _REPEATED = 1, 2
_TO_ENDS = bytes.maketrans(b" \t\n", 3 * scanning.END.encode())


class Header(NamedTuple):
    """What the first lines say. `mirror` is 1 if symmetric, -1 if skew-symmetric, and else 0."""

    sparse: bool
    kind: str
    mirror: int
    shape: tuple[int, int]
    length: int


def natural(word: str, line: int, what: str) -> int:
    """Read a size or an index."""
    if not (word.isascii() and word.isdigit()):
        raise ParseError(f"{what} must be a whole number, not {scalars.brief(word)}", line)
    return int(gmpy2.mpz(word))


def _tidied(data: bytes) -> bytes:
    """Drop comments and empty lines, and leave one character after each word: a newline if it has one."""
    if b"%" in data:
        data = re.sub(rb"\n[ \t]*%[^\n]*", b"", b"\n" + data)
    characters = np.frombuffer(data, np.uint8)
    blank = (characters == ord(" ")) | (characters == ord("\t")) | (characters == ord("\n"))
    if not blank[0] and not (blank[1:] & blank[:-1]).any():
        return data
    kept = ~blank
    kept[1:] |= ~blank[:-1]
    tidy = characters[kept]
    ends = np.cumsum(kept, dtype=np.int32)[characters == ord("\n")] - 1
    tidy[ends[ends >= 0]] = ord("\n")
    return tidy.tobytes()


class Entries:
    """The entries so far.

    Attributes:
        found: How many there are.
        notes: The warnings that they earn.
    """

    def __init__(self, header: Header, field: Field) -> None:
        self._header, self._field, self._numbers = header, field, Numbers()
        self._width = 2 * header.sparse + (header.kind != "pattern")
        rows, columns = header.shape
        self._seen = np.zeros(rows * columns * header.sparse, np.uint8)
        self._blocks: list[Block] = []
        self._repeats: dict[int, Any] = {}  # What is to be added to the first entry at a place.
        self.found = 0
        self.notes: list[str] = []

    def _array_places(self, count: int) -> Array:
        """Return the next places, column by column. A symmetric file has the lower triangle only."""
        (rows, columns), mirror = self._header.shape, self._header.mirror
        numbers = np.arange(self.found, self.found + count)
        if mirror:
            lacks_diagonal = self._header.length < rows * (rows + 1) // 2
            stops = np.cumsum(np.arange(rows, 0, -1) - lacks_diagonal)
            j = np.searchsorted(stops, numbers, side="right")
            i = rows - stops[j] + numbers
        else:
            j, i = np.divmod(numbers, rows)
        return np.asarray(i * columns + j)

    def _is_on_skew_diagonal(self, number: int) -> bool:
        """Tell whether an entry of an array, counted from 0, is on a skew-symmetric matrix's diagonal."""
        size = self._header.shape[0]
        if self._header.mirror >= 0 or self._header.length < size * (size + 1) // 2:
            return False
        # From a diagonal entry on, a triangle is left, and t is triangular if 8t + 1 is a square.
        square = 8 * (self._header.length - number) + 1
        return math.isqrt(square) ** 2 == square

    def _new_places(self, words: scanning.Words, block: Block) -> Array | None:
        """Return the places that scanned indices give, and note them, if there is no fault in them."""
        (rows, columns), mirror = self._header.shape, self._header.mirror
        i, j = (words.naturals(slice(k, None, self._width)) for k in range(2))
        if i is None or j is None or min(i.min(), j.min()) < 1 or i.max() > rows or j.max() > columns:
            return None
        places = (i - 1) * columns + j - 1
        taken = np.concatenate([places, ((j - 1) * columns + i - 1)[i != j]]) if mirror else places
        ordered = np.sort(taken)
        if (ordered[1:] == ordered[:-1]).any() or self._seen[taken].any():
            return None
        if mirror < 0 and block.tops[i == j].any():  # Before any place is noted.
            return None
        self._seen[places] = _GIVEN
        return np.asarray(places)

    def _scanned(self, text: str) -> bool:
        """Take all the lines at once, or none."""
        header, width = self._header, self._width
        if not (data := _tidied(text.encode("ascii", "replace"))):
            return True
        words = scanning.Words(data.translate(_TO_ENDS))
        ends_line = np.frombuffer(data, np.uint8)[words.ends()] == ord("\n")
        count = int(np.count_nonzero(ends_line))
        if len(ends_line) != count * width or not ends_line[width - 1 :: width].all():
            return False
        if header.kind == "pattern":
            block, bits = Block.whole(np.ones(count, np.int64)), 0
        else:
            block, kinds, bits = words.numbers(slice(width - 1, None, width))
            if not ((kinds == scanning.PLAIN) | (kinds == scanning.POINT)).all():
                return False
        if header.kind.endswith("integer"):
            block.reduce()
            if block.bottoms != [1]:
                return False
        if self.found + count > header.length or not self._numbers.has_room(bits):
            return False
        places = self._new_places(words, block) if header.sparse else self._array_places(count)
        if places is None:
            return False
        if header.mirror < 0 and block.tops[places % (header.shape[0] + 1) == 0].any():
            return False
        self._numbers.spend(bits)
        block.places = places
        self._blocks.append(block)
        self.found += count
        return True

    def _index(self, words: list[str], line: int) -> tuple[int, int]:
        i, j = (natural(word, line, "an index") for word in words[:2])
        rows, columns = self._header.shape
        if not (1 <= i <= rows and 1 <= j <= columns):
            where = f"({scalars.brief(i)}, {scalars.brief(j)})"
            raise ParseError(
                f"index {where} is outside the {rows}×{columns} matrix; indices start at 1", line
            )
        return i, j

    def _new_place(self, i: int, j: int, value: Any, line: int) -> int | None:
        """Return the place for indices from 1 and note it, or return `None` if the entry is a repeat."""
        columns, mirror = self._header.shape[1], self._header.mirror
        twice, place = f"entry ({i}, {j}) is given twice", (i - 1) * columns + j - 1
        if mirror and i != j and self._seen[(j - 1) * columns + i - 1]:  # A sum would double a full listing.
            raise ParseError(f"{twice}, once in each triangle", line)
        if mirror < 0 and i == j and value:
            raise ParseError("a skew-symmetric matrix has zeros on its diagonal", line)
        if not self._seen[place]:
            self._seen[place] = _GIVEN
            return place
        if self._field.degree > 1:
            raise ParseError(f"{twice}, and numbers do not add as elements of {self._field} do", line)
        self.notes = self.notes or [f"line {line}: {twice}; repeated entries are added, as in SciPy"]
        self._seen[place], self._repeats[place] = _REPEATED, self._repeats.get(place, 0) + value
        return None

    def _line_by_line(self, text: str, first: int) -> None:
        sparse, kind, _, _, length = self._header
        places, values, count = [], [], 0
        for line, words in enumerate(map(str.split, text.split("\n")), first):
            if not words or words[0].startswith("%"):
                continue
            if self.found + (count := count + 1) > length:
                raise ParseError(f"more entries than the {length} that the header gives", line)
            if len(words) != self._width:
                raise ParseError(
                    f"each {kind} entry has {self._width} fields, but this line has {len(words)}", line
                )
            index = self._index(words, line) if sparse else None
            value = gmpy2.mpq(1) if kind == "pattern" else self._numbers.require(words[-1], line)
            if kind.endswith("integer") and value.denominator != 1:
                raise ParseError(f"the banner says integer, but {scalars.brief(words[-1])} is not one", line)
            if value and not sparse and self._is_on_skew_diagonal(self.found + count - 1):
                raise ParseError("a skew-symmetric matrix has zeros on its diagonal", line)
            if (place := self._new_place(*index, value, line) if index else 0) is not None:
                places.append(place)
                values.append(value)
        if values:
            block = Block.whole(np.zeros(len(values), np.int64))
            block.put(np.arange(len(values)), values)
            block.places = np.array(places) if sparse else self._array_places(count)
            self._blocks.append(block)
        self.found += count

    def read(self, text: str, first: int) -> None:
        """Take whole lines, each with its newline, of which the first has this number."""
        if scanning.pays(len(text)) and self._scanned(text):
            return
        middle = text.find("\n", len(text) // 2) + 1
        if len(text) > scanning.CHUNK // 16 and middle < len(text):  # One odd line slows few others down.
            self.read(text[:middle], first)
            self.read(text[middle:], first + text.count("\n", 0, middle))
        else:
            self._line_by_line(text, first)

    def blocks(self) -> list[Block]:
        """Return the entries, with repeated ones added up."""
        for block in self._blocks if self._repeats else ():
            if repeated := np.flatnonzero(self._seen[block.places] == _REPEATED).tolist():
                block.put(repeated, [block[k] + self._repeats[int(block.places[k])] for k in repeated])
        return self._blocks
