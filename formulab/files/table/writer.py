"""Writing a table, and deciding whether it needs a stamp to be read back as it was.

The stamp is a comment that gives the shape and the field. A table without one is *bare*.
"""

from __future__ import annotations

from gmpy2 import mpq

from formulab.errors import ParseError
from formulab.fields import QQ, Matrix
from formulab.files.common import stamp
from formulab.files.table.reader import read_bare_table


def _bare_table(matrix: Matrix, delimiter: str) -> str:
    """Return the rows, with fractions as `a/b`. Unlike an `int`, an `mpq` prints at any length."""
    return "".join(delimiter.join(str(mpq(entry)) for entry in row) + "\n" for row in matrix.tolist())


def _reads_back(matrix: Matrix, bare_table: str) -> bool:
    """Tell whether a table with no stamp gives the matrix again, with no error or warning.

    It does not if the matrix is empty, say, or its first row is 0, 1, 2 and so looks like a header.
    """
    if matrix.field is not QQ:
        return False
    try:
        values = read_bare_table(bare_table)
    except ParseError:
        return False
    return values.shape == matrix.shape and not values.warnings


def _stamp_comment(matrix: Matrix) -> str:
    return f"# {stamp.line_for(matrix)}"


def comment_for_sheet(matrix: Matrix) -> str | None:
    """Return the stamp for the first row of a workbook, if it needs one. A sheet is read much as TSV is."""
    return None if _reads_back(matrix, _bare_table(matrix, "\t")) else _stamp_comment(matrix)


def write(matrix: Matrix, delimiter: str) -> str:
    """Return the text of a table. Other programs read a bare one best, so a stamp is added only if needed."""
    table = _bare_table(matrix, delimiter)
    return table if _reads_back(matrix, table) else f"{_stamp_comment(matrix)}\n{table}"
