"""The text that Octave's `save` writes by default. It looks like a table, but its comments give the meaning.

    # name: m
    # type: diagonal matrix
    # rows: 2
    # columns: 2
    5
    7

Read as a table, this 2×2 matrix would be a column. Sparse matrices, ranges, permutations and integer
arrays have layouts of their own too, and one file may hold several variables. So a file is read only if it
has one variable, of a type that Octave writes row by row. Any other is refused, with a way to save it.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from formulab.errors import ParseError
from formulab.fields.scalars import brief

ADVICE = 'write one matrix m with dlmwrite("m.csv", full(m), "precision", 17), which rounds integers over 2⁵³'

_VARIABLE = re.compile(
    r"[#%] name: (?P<name>\S+)\n"
    r"[#%] type: (?:global )?(?P<type>.+)\n"
    r"(?:[#%] rows: (?P<rows>[0-9]{1,18})\n[#%] columns: (?P<columns>[0-9]{1,18})\n)?"
)
# Other files have comments that give a name and a type too. Octave's types end in one of these words.
_OCTAVE_TYPE = re.compile(r".*(matrix|scalar|bool|range|string|cell|struct|handle|function|object|class)")
_MATRIX_TYPES = ("matrix", "float matrix", "bool matrix")
_SCALAR_TYPE = re.compile(r"bool|((float|u?int[0-9]+) )?scalar")


def declared_shape(comments: Iterable[str]) -> tuple[int, int] | None:
    """Return the shape that a file's comments give its one variable, or `None` if they are not Octave's.

    Raises:
        ParseError: If they are Octave's, and the numbers under them are not the rows of one matrix.
    """
    text = "".join(comment.strip() + "\n" for comment in comments)
    variables = [found for found in _VARIABLE.finditer(text) if _OCTAVE_TYPE.fullmatch(found["type"])]
    if not variables:
        return None
    first = variables[0]
    if first["type"] in _MATRIX_TYPES and first["rows"]:
        shape = int(first["rows"]), int(first["columns"])
    elif _SCALAR_TYPE.fullmatch(first["type"]):
        shape = 1, 1
    else:
        raise ParseError(
            f"this is Octave's text format, and the variable {brief(first['name'])} of type "
            f"{brief(first['type'])} is not stored as the rows of a matrix; {ADVICE}"
        )
    if len(variables) > 1:
        names = [variable["name"] for variable in variables]
        raise ParseError(f"this is Octave's text format, with the variables {brief(names)}; {ADVICE}")
    return shape
