"""The entries of a Matrix Market file, read a chunk of lines at a time.

There are two ways to read a chunk. The quick one scans it as a whole, and gives up if it holds anything but
plain numbers, or needs an error or a warning. The slow one goes line by line and takes everything, so it is
the only one that gives errors and warnings.
"""

from __future__ import annotations

import re

import numpy as np
from gmpy2 import mpq

from formulab.errors import ParseError
from formulab.fields import Field
from formulab.fields.scalars import brief
from formulab.fields.storage.base import Array
from formulab.files.matrix_market.header import MarketHeader, parse_natural
from formulab.files.matrix_market.positions import ArrayPositions, CoordinatePositions
from formulab.files.numerals import scanner
from formulab.files.numerals.batch import FractionBatch
from formulab.files.numerals.parser import NumberParser
from formulab.files.numerals.scanner import ScanResult, WordScanner

_BLANKS_TO_ENDS = bytes.maketrans(b" \t\n", 3 * scanner.END.encode())
_MOST_HALVINGS = 4  # A chunk that cannot be scanned is halved this often before it is read line by line.


def _with_single_blanks(data: bytes) -> bytes:
    """Drop comments and empty lines, and leave one blank after each word: a newline if it ends its line."""
    if b"%" in data:
        data = re.sub(rb"\n[ \t]*%[^\n]*", b"", b"\n" + data)
    characters = np.frombuffer(data, np.uint8)
    is_newline = characters == ord("\n")
    is_blank = (characters == ord(" ")) | (characters == ord("\t")) | is_newline
    if not is_blank[0] and not (is_blank[1:] & is_blank[:-1]).any():
        return data
    is_kept = ~is_blank
    is_kept[1:] |= ~is_blank[:-1]  # The first blank after each word.
    kept = characters[is_kept]
    # For each newline, the last character kept up to there is the blank after its line's last word.
    line_ends = np.cumsum(is_kept, dtype=np.int32)[is_newline] - 1
    kept[line_ends[line_ends >= 0]] = ord("\n")
    return kept.tobytes()


class EntryReader:
    """Collects the entries of one file.

    Attributes:
        count: How many entries have been read.
    """

    def __init__(self, header: MarketHeader, field: Field) -> None:
        self._header = header
        self._parser = NumberParser()
        self._positions = CoordinatePositions(header, field) if header.has_indices else ArrayPositions(header)
        self._has_values = header.value_type != "pattern"
        self._needs_integers = header.value_type.endswith("integer")
        self._words_per_line = 2 if header.has_indices else 0
        if self._has_values:
            self._words_per_line += 1
        self._batches: list[FractionBatch] = []
        self.count = 0

    def read(self, chunk: str, first_line: int) -> None:
        """Read a chunk of whole lines, each with its newline. `first_line` is where it starts in the file."""
        if scanner.is_worthwhile(len(chunk)) and self._try_scan(chunk):
            return
        middle = chunk.find("\n", len(chunk) // 2) + 1
        if len(chunk) > scanner.CHUNK_SIZE // 2**_MOST_HALVINGS and middle < len(chunk):
            # Halving keeps one odd line from slowing many others down.
            self.read(chunk[:middle], first_line)
            self.read(chunk[middle:], first_line + chunk.count("\n", 0, middle))
        else:
            self._read_line_by_line(chunk, first_line)

    def finish(self) -> tuple[list[FractionBatch], list[str]]:
        """Return the entries, with repeated ones added up, and the warnings about them."""
        if isinstance(self._positions, ArrayPositions):
            return self._batches, []
        for batch in self._batches:
            self._positions.add_repeats(batch)
        return self._batches, self._positions.warnings

    def _try_scan(self, chunk: str) -> bool:
        """Take all the lines at once. If that cannot be done, change nothing and return `False`."""
        data = _with_single_blanks(chunk.encode("ascii", "replace"))
        if not data:
            return True
        words = WordScanner(data.translate(_BLANKS_TO_ENDS))
        ends_line = np.frombuffer(data, np.uint8)[words.end_offsets()] == ord("\n")
        line_count = int(np.count_nonzero(ends_line))
        width = self._words_per_line
        if len(ends_line) != line_count * width or not ends_line[self._nth_words(width - 1)].all():
            return False  # Some line has too many words, or too few.
        if self.count + line_count > self._header.entry_count:
            return False
        scanned = self._scan_values(words, line_count)
        if scanned is None or not self._parser.has_room_for(scanned.exponent_bits):
            return False
        positions = self._scan_positions(words, scanned.values)
        if positions is None:
            return False
        self._parser.count_exponent_bits(scanned.exponent_bits)
        scanned.values.positions = positions
        self._batches.append(scanned.values)
        self.count += line_count
        return True

    def _nth_words(self, n: int) -> slice:
        """Select word n of every line, counted from 0."""
        return slice(n, None, self._words_per_line)

    def _scan_values(self, words: WordScanner, line_count: int) -> ScanResult | None:
        """Return each line's value, or `None` unless all are plain numbers of the banner's type."""
        if not self._has_values:
            ones = FractionBatch.of_integers(np.ones(line_count, np.int64))
            return ScanResult(ones, np.full(line_count, scanner.NO_DECIMAL_MARK, np.uint8))
        scanned = words.numbers(self._nth_words(self._words_per_line - 1))
        if not ((scanned.kinds == scanner.NO_DECIMAL_MARK) | (scanned.kinds == scanner.DECIMAL_POINT)).all():
            return None
        if self._needs_integers:
            scanned.values.reduce()
            if scanned.values.denominators != [1]:
                return None
        return scanned

    def _scan_positions(self, words: WordScanner, values: FractionBatch) -> Array | None:
        """Return where the values go, or `None` if an index is not plain or an entry needs a message.

        In a `coordinate` file, success also marks those positions as filled.
        """
        if isinstance(self._positions, ArrayPositions):
            return self._positions.try_batch(self.count, values)
        i = words.naturals(self._nth_words(0))
        j = words.naturals(self._nth_words(1))
        if i is None or j is None:
            return None
        return self._positions.try_batch(i, j, values)

    def _read_line_by_line(self, chunk: str, first_line: int) -> None:
        first_entry = self.count
        values = []
        filled = []
        for line, words in enumerate(map(str.split, chunk.split("\n")), first_line):
            if not words or words[0].startswith("%"):
                continue
            self._check_next_line(words, line)
            if isinstance(self._positions, ArrayPositions):
                value = self._parse_value(words, line)
                self._positions.check_entry(self.count, value, line)
                values.append(value)
            else:
                i, j = self._parse_indices(words, line)
                value = self._parse_value(words, line)
                position = self._positions.fill(i, j, value, line)
                if position is not None:
                    filled.append(position)
                    values.append(value)
            self.count += 1
        if not values:
            return
        batch = FractionBatch.of_fractions(values)
        if isinstance(self._positions, ArrayPositions):
            batch.positions = self._positions.of_entries(first_entry, len(values))
        else:
            batch.positions = np.array(filled)
        self._batches.append(batch)

    def _check_next_line(self, words: list[str], line: int) -> None:
        header = self._header
        if self.count >= header.entry_count:
            raise ParseError(f"more entries than the {header.entry_count} that the header gives", line)
        if len(words) != self._words_per_line:
            raise ParseError(
                f"each {header.value_type} entry has {self._words_per_line} fields, "
                f"but this line has {len(words)}",
                line,
            )

    def _parse_indices(self, words: list[str], line: int) -> tuple[int, int]:
        i = parse_natural(words[0], line, "an index")
        j = parse_natural(words[1], line, "an index")
        rows, columns = self._header.shape
        if not (1 <= i <= rows and 1 <= j <= columns):
            raise ParseError(
                f"index ({brief(i)}, {brief(j)}) is outside the {rows}×{columns} matrix; indices start at 1",
                line,
            )
        return i, j

    def _parse_value(self, words: list[str], line: int) -> mpq:
        if not self._has_values:
            return mpq(1)
        value = self._parser.parse(words[-1], line)
        if self._needs_integers and value.denominator != 1:
            raise ParseError(f"the banner says integer, but {brief(words[-1])} is not one", line)
        return value
