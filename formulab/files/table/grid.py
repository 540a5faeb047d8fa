"""A table that has been split into cells, but in which the matrix has not yet been found."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto

from formulab.files.table.rows import TableRow


class Quoting(Enum):
    """Which of a row's filled cells are in quotes, if any is.

    R, and Python's `csv` on request, put names in quotes and numbers in none. So quotes can show that a
    header or a row label is a name although it is spelled like a number, as in `"2010","2020"`. In a
    workbook, being stored as text plays the same part.
    """

    ALL = auto()
    FIRST = auto()  # The first, and none of the others.
    SOME = auto()


@dataclass
class CellGrid:
    """All the cells of a text file or of a workbook's sheet.

    Attributes:
        rows: The rows, which may differ in length. Blank lines of a text file are left out.
        quoting: The quoting of each line that has a filled cell in quotes, by its number.
        delimiter: What stood between the cells, or `None` for a sheet.
        warnings: The doubts that have come up so far about how to read it.
    """

    rows: list[TableRow]
    quoting: dict[int, Quoting]
    delimiter: str | None
    warnings: list[str] = field(default_factory=list)

    @property
    def is_sheet(self) -> bool:
        """Whether the cells come from a workbook."""
        return self.delimiter is None

    def warn(self, line: int, message: str) -> None:
        """Keep a warning. It is issued only if this reading of the file is the one that is used."""
        self.warnings.append(f"line {line}: {message}")
