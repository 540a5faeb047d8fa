"""Which cells of a table are the matrix, and which are its title, header and row labels."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from formulab.errors import ParseError
from formulab.fields.scalars import brief
from formulab.files.notation import is_date, is_missing, is_number, is_short_date, is_text
from formulab.files.table_quoting import Quoting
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


def _count_filled(rows: list[Row]) -> int:
    """Count rows as `header=` does, without the empty ones."""
    return sum(any(row.cells) for row in rows)


def _position_after(rows: list[Row], header: int) -> int:
    """Return the position that follows so many rows that are not empty."""
    position = 0
    while header and position < len(rows):
        header -= any(rows[position].cells)
        position += 1
    return position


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
        quoting: Which cells of each line are in quotes, or in a sheet are stored as text.
        delimiter: What stands between the cells, or `None` for a sheet.
    """

    def __init__(self, keep_empty: bool, quoting: Mapping[int, Quoting], delimiter: str | None) -> None:
        self._keep_empty, self._quoting, self._delimiter = keep_empty, quoting, delimiter
        self.heading_count = self.possible_header_line = self.first_column = 0
        self.has_margins = self.has_labels = False
        self.notes: list[str] = []

    @property
    def advice_on_empty(self) -> str:
        """How to read empty cells as zeros. Those around the matrix would become zeros too."""
        advice = "pass empty=0 if an empty cell means zero"
        if self.has_margins:
            advice += ", after deleting the empty rows and columns around the matrix"
        return advice

    def _note(self, row: Row, message: str) -> None:
        self.notes.append(f"line {row.line}: {message}")

    def _has_quoted_number_first(self, row: Row) -> bool:
        """R labels rows so, and repeats row "1" as "1.1"."""
        is_label = re.fullmatch(r"[0-9]+(\.[0-9]+)?", row.cells[0]) is not None
        return is_label and self._quoting.get(row.line) is Quoting.FIRST

    def _is_quoted_header(self, body: list[Row], count: int) -> bool:
        """Tell whether a first row is all in quotes, while the numbers under it are in none."""
        first = body[0]
        if self._quoting.get(first.line) is not Quoting.ALL:
            return False
        if self._delimiter in (",", " ") and any("," in cell and is_number(cell) for cell in first.cells):
            return False  # A number with a comma needs its quotes.
        below = {self._quoting.get(row.line) for row in body[1:] if any(row.cells)}
        if below not in ({None}, {Quoting.FIRST}):
            return False
        advice = f"pass header={count + 1} if it names the columns, else header={count}"
        if any("/" in cell and is_number(cell) for cell in first.cells):
            raise ParseError(f"only this row is in quotes, but it holds a fraction; {advice}", first.line)
        if self._delimiter is None:
            self._note(first, f"only this row is stored as text, so it is taken for a header; {advice}")
        return True

    def _note_empty_rows(self, rows: list[Row], above: list[Row], body: list[Row]) -> None:
        """Warn of skipped rows of empty cells that stand where a row of the matrix could."""
        if above and len(above[-1].filled) >= len(body[0].cells):
            after = above[-1].line
        elif above or self._delimiter is None:  # Space under a title, or at the top of a sheet.
            after = body[0].line
        else:
            after = 0
        empty = [row for row in rows if row.line > after and not any(row.cells)]
        top = above[-1].line if above else 0
        under = [row for row in rows if row.line > top]
        width = len(body[0].cells) + self.has_labels
        self.has_margins = len(under) > len(body) + len(empty) or any(len(row.cells) > width for row in under)
        if empty:
            others = f", like {len(empty) - 1} more" if len(empty) > 1 else ""
            self._note(
                empty[0],
                f"this row has only empty cells and is skipped{others}; delete it, or {self.advice_on_empty}",
            )

    def _note_date(self, row: Row, cell: str, taken_for: str, settled_by: str) -> None:
        self._note(
            row,
            f"the date {brief(cell)} is dropped as {taken_for}, but a spreadsheet may have made it from a "
            f"fraction; if so, type that again as text, and else pass {settled_by}",
        )

    def _note_dates_above(self, above: list[Row], width: int) -> None:
        for row in above:
            dates = list(filter(is_date, row.cells))
            if dates and len(row.filled) >= width:
                self._note_date(row, dates[0], "a header", f"header={_count_filled(above)}")
                return

    def _note_dates_in_labels(self, above: list[Row], body: list[Row]) -> None:
        """Dates in full under a header are the index of a time series. Any other may be a fraction."""
        is_doubtful = is_short_date if above else is_date
        for row in body:
            if is_doubtful(row.cells[0]):
                self._note_date(row, row.cells[0], "a row label", "labels=True")
                return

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
        start = count
        while count and start < len(rows) and not any(rows[start].cells):  # Space under a title.
            start += 1
        body = rows[start:]
        if len(body) < 2 or (count and _is_header(rows[count - 1], last)):
            return count
        first, stated = body[0].cells, _count_filled(rows[:count])
        has_names = count > 0 and len(rows[count - 1].filled) >= len(first)
        if not has_names and self._is_quoted_header(body, stated):
            return start + 1
        if not first[0] and any(first):
            return start + 1 if self._is_header_after_corner(body, stated) else count
        if len(first) == len(last.cells) - 1 and all(map(self._has_quoted_number_first, body[1:])):
            return start + 1
        named = is_text(first[0]) and not is_date(first[0])
        if named and _are_distinct_integers(first[1:]) and first[1:] and is_number(last.cells[0]):
            raise ParseError(
                f"{brief(first[0])} is not a number; pass header={stated + 1}, labels=True "
                "if this row numbers the columns and the first column the rows, "
                f"or header={stated + 1}, labels=False if this row names columns that are all data",
                body[0].line,
            )
        advice = f"pass header={stated + 1} if it does, else header={stated}"
        if _may_number_columns(body):
            raise ParseError(f"this row may number the columns; {advice}", body[0].line)
        if _counts_up(first[named:], range(1)) and not has_names:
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
        quoted = all(map(self._has_quoted_number_first, body))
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
        everything = rows
        if not self._keep_empty:
            self.first_column = min(row.start for row in rows if any(row.cells))
            rows = _without_margins(rows)
        count = self._count_headings(rows) if header is None else _position_after(rows, header)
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
        self.has_labels = bool(skip)
        if header is None:
            self._note_dates_above(above, width - skip)
        if labels is None and skip:
            self._note_dates_in_labels(above, body)
        matrix = [Row(row.line, row.cells[skip:]) for row in body]
        if not self._keep_empty:
            self._note_empty_rows(everything, above, matrix)
        self.heading_count = _count_filled(above)
        if not above or not _is_header(above[-1], body[-1]):
            self.possible_header_line = body[0].line
        self.first_column += skip
        return matrix
