"""From lines to cells, and the delimiters that a file might have."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain

from formulab.errors import ParseError
from formulab.files import notation
from formulab.files.scanning import END, OTHER
from formulab.files.table_rows import Row, cells_of
from formulab.files.table_scan import bands

WHITESPACE = " "
_DELIMITERS = ("\t", ";", "|", ",")
# `#DIV/0!` is a spreadsheet's error value, and a lone `#` before a delimiter heads a column.
_COMMENT = re.compile(r'\s*"?(%|#(?![A-Za-z/0]+[!?]|N/A|[,;\t]))')
# A line that is one number, perhaps with a decimal comma and after a row label, or a missing one.
_ONE_NUMBER = re.compile(
    r'(?P<label>[^\W\d][^\s,;|"]* +)?(?P<whole>[+-]?[0-9]+)(,(?P<part>[0-9]+)([eE][+-]?[0-9]+)?)?|NA|""'
)
_LABEL = re.compile(r'"([^"\t]+)"')
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


def _without_label_quotes(line: str, delimiter: str) -> str:
    """Drop the quotes around a first cell, if they change nothing."""
    if (
        (label := _LABEL.match(line))
        and delimiter not in label[1]
        and line.startswith(delimiter, label.end())
    ):
        return line if '"' in (rest := line[label.end() :]) else label[1] + rest
    return line


def _words(line: str) -> Sequence[str]:
    if '"' in line:
        return cells_of(END.join([a or b for a, b in _WORD.findall(line)]), END)
    line = line.replace("\t", " ").strip(" ")
    if "  " in line:  # Without an argument, `split` is quicker, but knows other blanks too.
        line = " ".join(line.split() if line.isprintable() else filter(None, line.split(" ")))
    return cells_of(line, " ")


def _rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, written in numbered:
        line = _without_label_quotes(written, delimiter)
        if delimiter == WHITESPACE:
            yield Row(number, _words(line))
        elif '"' not in line:  # `csv` is slower, and refuses cells of over 131,072 digits.
            yield Row(number, cells_of(line, delimiter))
        else:  # A quoted cell may go on in the next lines.
            rest = (text + "\n" for _, text in chain([(number, line)], numbered))
            reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
            try:
                cells = next(reader)
            except csv.Error as error:
                raise ParseError(str(error), number + reader.line_num - 1) from None
            yield Row(number + reader.line_num - 1, cells_of(END.join(cells), END))


def split(lines: Sequence[str], delimiter: str) -> list[Row]:
    """Split lines into cells, leaving out blank ones. A line `""` has one empty cell."""
    return [
        row
        for row in _rows(lines, delimiter)
        if len(row.cells) > 1 or any(row.cells) or '""' in lines[row.line - 1]
    ]


def has_spaced_digits(lines: Sequence[str]) -> bool:
    """Tell whether a space stands between two digits. Looking for the space first is much quicker."""
    return any(" " in line and re.search(" (?<=[0-9] )[0-9]", line) for line in lines)


def comments(lines: Sequence[str]) -> dict[int, str]:
    """Return the lines that start like a comment, by their number."""
    return {number: line for number, line in enumerate(lines, 1) if _COMMENT.match(line)}


def refuse_column_of_decimal_commas(lines: Sequence[str]) -> None:
    """Stop at lines such as `1,5` if anything suggests that they are one column and not two.

    This comes before any other error, whose advice would take the comma for a delimiter.
    """
    above, first_line = "", 0
    with_comma = without_comma = labelled = 0
    odd_as_integers = stands_apart = False
    for number in range(len(lines), 0, -1):
        line = lines[number - 1].strip()
        if not line:
            continue
        match = _ONE_NUMBER.fullmatch(line)
        if match is None or (match["label"] and not match["part"]):
            above = line
            stands_apart = number + 1 < first_line and not line.startswith('"')  # As a title does.
            break
        first_line = number
        if not match["part"]:
            without_comma += 1
            continue
        with_comma += 1
        labelled += bool(match["label"])
        if match["whole"] == "-0" or re.match("0[0-9]", match["part"]):
            odd_as_integers = True
    is_heading = above.startswith('"') or any(map(notation.is_text, above.split(",")))
    if not with_comma or (above and not is_heading) or (labelled and without_comma):
        return
    names_two_columns = "," in re.sub(r'"[^"]*"', "", above)
    names_one_column = bool(above) and not stands_apart
    if odd_as_integers or (not names_two_columns and (names_one_column or without_comma or labelled)):
        raise ParseError(
            'this may be one column with decimal commas; pass decimal="," if so, else delimiter=","',
            first_line,
        )


def refuse_data_in(found: dict[int, str], delimiter: str, width: int) -> None:
    """Stop at a comment that has the shape of a row, such as one labelled `% share`."""
    for number, line in found.items():
        for _, cells in split([line], delimiter):
            if len(cells) == width > 1 and all(map(notation.is_number, cells[1:])):
                raise ParseError(
                    "this may be a comment or a row; pass comments=True or comments=False", number
                )


def likely_delimiters(lines: Sequence[str], decimal: str | None) -> list[str]:
    """Judge by the last line, outside quotes: a title may hold any punctuation."""
    last = next((line for line in reversed(lines) if line.strip(' \t;,|"')), "")
    last = re.sub(r'"[^"]*"', '"', last).rstrip(" ")
    if re.match(r' *" +[^\s,;|]', last):  # A quoted cell ends at a delimiter, and here spaces follow it.
        return [WHITESPACE]
    if last.endswith(";") and re.fullmatch(r"[^;]*[0-9][ ,]+[-0-9][^;]*;", last):
        raise ParseError('semicolons only end the rows; delete them, or pass delimiter=";" for one column')
    # The comma can be both decimal mark and delimiter only if it parts quoted cells.
    outside = (re.sub(r'"[^"]*"', '"', line) for line in lines if '"' in line)
    quoted = decimal == "," and any(re.search('" *,|, *"', line) for line in outside)
    return [*(d for d in _DELIMITERS if d in last and (d != decimal or quoted)), WHITESPACE]


def is_grid(lines: Sequence[str], delimiter: str) -> bool:
    """Tell whether a delimiter leaves single numbers, so that no other one should be tried.

    Another would hide the fault: whitespace closes up empty cells, and `1,2` reads as a decimal.
    """
    rows = [
        cells for _, cells in split(lines, delimiter) if any(cells) and notation.is_number(cells[-1] or "0")
    ]
    if delimiter == "\t" and len(set(map(len, rows))) > 1 and all(cells[0] and cells[-1] for cells in rows):
        return len({sum(map(bool, cells)) for cells in rows}) > 1  # Tabs may only line columns up.
    blanks = (line for line in lines if " " in line or "\t" in line)
    if delimiter == "," and any(re.search(r"[0-9][ \t]+[+-]?[0-9]", line) for line in blanks):
        return False
    rests = [Row(0, cells[1:]) for cells in rows if len(cells) > 1]
    doubtful = (cell for band in bands(rests) for *_, cell in band.cells([OTHER]) if cell)
    filled = any(any(row.cells) for row in rests)
    return filled and all(notation.is_number(cell) and " " not in cell for cell in doubtful)
