"""Which cells of a row are in quotes.

R, and Python's `csv` on request, put names in quotes and numbers in none. So quotes can show that a header
or a row label is a name although it is spelled like a number, as in `"2010","2020"`.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import Enum, auto

_QUOTED_CELL = re.compile(r'"(?:[^"]|"")*"')


class Quoting(Enum):
    """Which of a row's filled cells are in quotes, if any is."""

    ALL = auto()
    FIRST = auto()  # The first, and none of the others.
    SOME = auto()


def quoting_by_line(lines: Sequence[str], delimiter: str) -> dict[int, Quoting]:
    """Return the quoting of each line that has a filled cell in quotes, by its number."""
    separators = delimiter + " \t"
    found = {}
    for number, line in enumerate(lines, 1):
        if '"' not in line:
            continue
        filled = [cell for cell in _QUOTED_CELL.findall(line) if cell != '""']
        if not filled:
            continue
        if not _QUOTED_CELL.sub("", line).strip(separators):
            found[number] = Quoting.ALL
        elif len(filled) == 1 and line.lstrip(separators).startswith(filled[0]):
            found[number] = Quoting.FIRST
        else:
            found[number] = Quoting.SOME
    return found
