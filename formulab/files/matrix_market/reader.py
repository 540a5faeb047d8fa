"""Reading a Matrix Market file: its header, and then its entries in chunks."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from formulab.errors import ParseError
from formulab.fields import Field
from formulab.fields.scalars import brief
from formulab.files.common import stamp, text
from formulab.files.common.parsed import ParsedMatrix
from formulab.files.matrix_market.entries import EntryReader
from formulab.files.matrix_market.header import is_data, read_header
from formulab.files.numerals import scanner
from formulab.files.numerals.assembly import to_matrix


def _chunks(content: str, start: int) -> Iterator[str]:
    """Yield the text from `start` on, in pieces of whole lines that each end in a newline."""
    while start < len(content):
        newline = content.find("\n", start + scanner.CHUNK_SIZE)
        if newline < 0:
            yield content[start:].removesuffix("\n") + "\n"
            return
        yield content[start : newline + 1]
        start = newline + 1


def _last_data_line(content: str) -> int:
    """Return the number of the last line that is neither blank nor a comment. There must be one."""
    stop = len(content)
    while True:
        start = content.rfind("\n", 0, stop) + 1
        if is_data(content[start:stop]):
            return content.count("\n", 0, start) + 1
        stop = start - 1


def read(content: str, field: Field | None) -> ParsedMatrix:
    """Parse a file's text. Without a `field`, the file's stamp gives it, or else it is `QQ`."""
    field = stamp.choose_field(field, stamp.find(text.lines(content)))
    header = read_header(content)
    entries = EntryReader(header, field)
    line = header.line_count + 1
    for chunk in _chunks(content, header.length):
        entries.read(chunk, line)
        line += chunk.count("\n")
    if entries.count < header.entry_count:
        raise ParseError(
            f"the file ends after {entries.count} of its {brief(header.entry_count)} entries",
            _last_data_line(content),
        )
    batches, warnings = entries.finish()
    return ParsedMatrix(partial(to_matrix, field, header.shape, batches, header.symmetry), warnings)
