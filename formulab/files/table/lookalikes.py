"""Files that read as a table without any fault, but are as likely to mean something else."""

from __future__ import annotations

import re
from collections.abc import Sequence

from formulab.errors import ParseError
from formulab.files.table.delimiters import mask_quoted
from formulab.files.table.notation import is_text
from formulab.files.table.rows import TableRow

# A line of a table with one column: a number, perhaps with a decimal comma and a row label, or a missing one.
_ONE_NUMBER = re.compile(
    r'(?P<label>[^\W\d][^\s,;|"]* +)?(?P<whole>[+-]?[0-9]+)(,(?P<decimals>[0-9]+)([eE][+-]?[0-9]+)?)?|NA|""'
)
_FEWEST_TRIPLETS = 4  # With fewer rows `i j value`, an ordinary table looks like Matrix Market too often.


def refuse_column_of_decimal_commas(lines: Sequence[str]) -> None:
    """Stop at lines such as `1,5` if anything suggests that they are one column and not two.

    This check comes before all others, whose advice would take the comma for a delimiter.
    """
    above = ""  # The line above the numbers, if there is one.
    above_line_number = first_line_number = 0
    has_comma = lacks_comma = has_label = is_implausible_as_pair = False
    # Go up from the last line, for as long as each line can be one number.
    for line_number in range(len(lines), 0, -1):
        line = lines[line_number - 1].strip()
        if not line:
            continue
        match = _ONE_NUMBER.fullmatch(line)
        if match is None or (match["label"] and not match["decimals"]):
            above = line
            above_line_number = line_number
            break
        first_line_number = line_number
        label, whole, decimals = match.group("label", "whole", "decimals")
        if not decimals:
            lacks_comma = True
            continue
        has_comma = True
        if label:
            has_label = True
        if whole == "-0" or (decimals.startswith("0") and decimals != "0"):  # Nobody writes -0 or 05.
            is_implausible_as_pair = True

    if not has_comma or (has_label and lacks_comma):
        return
    is_quoted = above.startswith('"')
    if above and not is_quoted and not any(map(is_text, above.split(","))):
        return  # That line is data of another form.
    names_two_columns = "," in mask_quoted(above)
    names_a_column = is_quoted or (
        bool(above) and above_line_number + 1 == first_line_number
    )  # A title stands apart.
    if is_implausible_as_pair or (not names_two_columns and (names_a_column or lacks_comma or has_label)):
        raise ParseError(
            'this may be one column with decimal commas; pass decimal="," if so, else delimiter=","',
            first_line_number,
        )


def refuse_ragged_csv(matrix: list[TableRow], lines: Sequence[str]) -> None:
    """Stop at one column in which a cell has a comma and no quotes. It may be CSV with a short row."""
    if len(matrix[0].cells) != 1:
        return
    for row in matrix:
        if "," in row.cells[0] and '"' not in lines[row.line - 1]:
            raise ParseError(
                'rows differ in length, unless this is one column: then pass decimal=","', row.line
            )


def refuse_bannerless_matrix_market(matrix: list[TableRow]) -> None:
    """Stop at a first row `m n k` above k rows `i j value` with i ≤ m and j ≤ n."""
    sizes = matrix[0].cells
    triplet_count = len(matrix) - 1
    if len(sizes) != 3 or triplet_count < _FEWEST_TRIPLETS or sizes[2] != str(triplet_count):
        return
    for row in matrix:  # The first row is checked too, and first, so `sizes` is known to hold integers.
        for index, size in zip(row.cells[:2], sizes[:2], strict=True):
            if not re.fullmatch("[0-9]{1,18}", index) or int(index) > int(size):
                return
    raise ParseError(
        'this looks like Matrix Market without its banner; add one, or pass format="table"', matrix[0].line
    )
