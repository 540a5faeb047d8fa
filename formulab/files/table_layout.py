"""Which cells of a table are the matrix, and which are its title, header and row labels."""

from __future__ import annotations

import re
from collections.abc import Sequence, Set

from formulab.errors import ParseError
from formulab.fields.scalars import brief
from formulab.files.notation import is_missing, is_number, is_text
from formulab.files.table_rows import Row, joined

_INDEX_NAMES = {"id", "index", "idx", "row", "no", "no.", "nr", "nr.", "#", "unnamed: 0"}
_CORNER_NAMES = _INDEX_NAMES | {"name", "names", "label", "item", "variable", "year"}
_TOTALS = {"total", "totals", "sum", "grand total"}
_YEARS = range(1900, 2100)


def _counts_up(cells: Sequence[str], starts: range = range(2)) -> bool:
    start = next((start for start in starts if cells and cells[0] == str(start)), None)
    return start is not None and list(cells) == [str(start + i) for i in range(len(cells))]


def _without_margins(rows: list[Row]) -> list[Row]:
    """Drop empty rows, and the columns on either side that are empty in every row."""
    rows = [row for row in rows if any(row.cells)]
    left, right = min(row.start for row in rows), max(row.stop for row in rows)
    return [Row(row.line, row.cells[left:right]) for row in rows]


def _is_heading(row: Row, last: Row, under_header: bool) -> bool:
    """Tell a title or header from data. A row with a mistyped or missing number must count as data."""
    words, width = [cell for cell in row.cells if cell], len(last.cells)
    if any(map(is_missing, words)) or (under_header and row.filled == [0]):
        return False
    if not any(map(is_number, words)):
        return any(map(is_text, words))
    if any(map(is_text, words[1:])):
        return is_text(words[0]) and len(row.cells) != width
    return is_text(words[0]) and len(row.cells) < width and not is_text(last.cells[0])


def _is_header(row: Row, last: Row) -> bool:
    return len(row.cells) == len(last.cells) and len(row.filled) >= max(2, len(last.cells) - 1)


def _may_number_columns(body: list[Row]) -> bool:
    first = body[0].cells
    names = first[1:] if is_text(first[0]) else first
    if len(names) < 2:
        return False
    if _counts_up(names, _YEARS) or first[0].lower() in _CORNER_NAMES:
        return True
    if not _counts_up(names, range(1)):
        return False
    if len(names) > 2:
        return any("." in text or "," in text for text in (joined(row.cells[1:]) for row in body[1:]))
    return all("." in cell or "," in cell for row in body[1:] for cell in row.cells[1:])


def _are_distinct_integers(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) and all(re.fullmatch("-?[0-9]+", cell) for cell in cells)


class Layout:
    """Finds the matrix in a table, and notes each choice that could have gone the other way.

    Args:
        keep_empty: Empty cells have a value, so rows and columns of nothing else count too.
        quoted: The lines that start with an integer in quotes and go on without, as R labels rows.
    """

    def __init__(self, keep_empty: bool, quoted: Set[int]) -> None:
        self._keep_empty, self._quoted = keep_empty, quoted
        self.notes: list[str] = []

    def _note(self, row: Row, message: str) -> None:
        self.notes.append(f"line {row.line}: {message}")

    def _is_header_after_corner(self, body: list[Row], count: int) -> bool:
        """Tell whether a first row that starts with an empty cell numbers the columns, as pandas does."""
        names, below = body[0].cells[1:], [row.cells[0] for row in body[1:]]
        if all(map(is_text, below)) or (_counts_up(names) and _counts_up(below)):
            return True
        numbered = _are_distinct_integers(names) and all(below)
        if numbered and "0" in names:
            return True
        as_header = f"header={count + 1}"
        if self._keep_empty:
            if numbered:
                self._note(
                    body[0],
                    f"this row is read as data; pass {as_header} if it numbers the columns, "
                    f"else header={count}",
                )
            return False
        if numbered and all(all(row.cells) for row in body[1:]):
            self._note(
                body[0],
                "after its empty corner, this row is taken to number the columns, and the first column "
                f"the rows; pass {as_header} if so, else header={count}, empty=0",
            )
            return True
        raise ParseError(
            f"cell 1 is empty; pass {as_header} if this row numbers the columns, "
            f"or header={count}, empty=0 if an empty cell means zero",
            body[0].line,
        )

    def _count_headings(self, rows: list[Row]) -> int:
        count, last = 0, next(row for row in reversed(rows) if any(row.cells))
        for number, row in enumerate(rows, 1):
            if _is_heading(row, last, count > 0 and _is_header(rows[count - 1], last)):
                count = number
            elif any(row.cells):
                break
        body = rows[count:]
        if len(body) < 2 or (count and _is_header(rows[count - 1], last)):
            return count
        first = body[0].cells
        if not first[0] and any(first):
            return count + self._is_header_after_corner(body, count)
        if len(first) == len(last.cells) - 1 and all(row.line in self._quoted for row in body[1:]):
            return count + 1
        named = is_text(first[0])
        if named and _are_distinct_integers(first[1:]) and first[1:] and is_number(last.cells[0]):
            raise ParseError(
                f"{brief(first[0])} is not a number; pass header={count + 1}, labels=True "
                "if this row numbers the columns and the first column the rows",
                body[0].line,
            )
        advice = f"pass header={count + 1} if it does, else header={count}"
        if _may_number_columns(body):
            raise ParseError(f"this row may number the columns; {advice}", body[0].line)
        if _counts_up(first[named:], range(1)) and not (count and len(rows[count - 1].cells) == len(first)):
            self._note(body[0], f"this row is read as data, but may number the columns; {advice}")
        return count

    def _has_labels(self, above: list[Row], body: list[Row]) -> bool:
        firsts, width = [row.cells[0] for row in body], len(body[0].cells)
        names = above[-1].cells if above else []
        if len(names) == width > 3 and not any(names[:2]) and all(names[-2:]) and all(firsts):
            self._note(
                body[0],
                "several columns have no name, but at most one is taken for row labels; "
                "delete the others if they are labels too, or settle it with labels=",
            )
        if all(map(is_text, firsts)):
            if firsts[-1].lower().rstrip(":") in _TOTALS:
                raise ParseError(
                    "the last row looks like a total; delete it, or pass labels=True to keep it",
                    body[-1].line,
                )
            return True
        if width < 2:
            return False
        if len(names) == width and not names[0] and all(names[1:]):
            return True
        short = len(names) == width - 1 and all(names)
        quoted = all(row.line in self._quoted for row in body)
        if short and quoted:
            return True
        advice = "may number the rows; pass labels=True if it does, else labels=False"
        counted = short and _counts_up(firsts) and len(body) > (1 if width > 2 else 2)
        if counted or (names and names[0].lower() in _INDEX_NAMES):
            raise ParseError(f"the first column {advice}", body[0].line)
        named_index = len(names) == width and is_text(names[0]) and _counts_up(names[1:], range(1))
        if quoted or named_index or (short and width > 2 and _are_distinct_integers(firsts)):
            self._note(body[0], f"the first column is read as data, but {advice}")
        return False

    def matrix_cells(self, rows: list[Row], header: int | None, labels: bool | None) -> list[Row]:
        """Return the rows of the matrix alone, all of one length."""
        if not any(any(row.cells) for row in rows):
            raise ParseError("the file has no row of numbers")
        rows = rows if self._keep_empty else _without_margins(rows)
        count = self._count_headings(rows) if header is None else header
        above, body = rows[:count], rows[count:]
        if not body:
            raise ParseError("the file has no row of numbers")
        if not self._keep_empty:  # A title can be wider than the table. A named column counts even if empty.
            named = [row for row in above[-1:] if _is_header(row, body[-1])]
            width = max(row.stop for row in body + named)
            body = [Row(row.line, row.cells[:width]) for row in body]
        width = len(body[0].cells)
        for row in body:
            if len(row.cells) != width:
                raise ParseError(
                    f"this row has {len(row.cells)} cells, but line {body[0].line} has {width}; "
                    "if the file is right, settle it with delimiter=, decimal= or header=",
                    row.line,
                )
        skip = int(self._has_labels(above, body) if labels is None else labels)
        if skip == width:
            cell = brief(body[0].cells[0])
            raise ParseError(f"{cell} is not a number; name the delimiter= if it holds several", body[0].line)
        return [Row(row.line, row.cells[skip:]) for row in body]
