"""The phrase that a call of a named function stands for, such as `det(A)` or `np.linalg.solve(A, b)`."""

from __future__ import annotations

from collections.abc import Sequence

from gmpy2 import mpq

from formulab.text.phrases import Op, Phrase, phrase
from formulab.text.refusals import Reason, TextError, TextSpan, ambiguity
from formulab.text.styles import Acts, TextStyle

_OF_ONE = {
    "tr": Op.TRACE,
    "det": Op.DETERMINANT,
    "inv": Op.INVERSE,
    "pinv": Op.PSEUDO_INVERSE,
    "adj": Op.ADJUGATE,
    "transpose": Op.TRANSPOSE,
    "vec": Op.VEC,
    "diag": Op.DIAG,
    "diagonal": Op.NUMPY_DIAG,
    "log": Op.LOGARITHM,
    "norm": Op.NORM,
}
_OF_TWO = {
    "kron": Op.KRONECKER,
    "hadamard": Op.HADAMARD,
    "solve": Op.LEFT_DIVISION,
    "matrix_power": Op.POWER,
    "dot": Op.MATMUL,
}
_CONSTANTS = {"eye": Op.IDENTITY, "zeros": Op.ZERO, "ones": Op.ONES}
_MOST_DIAGONAL_BLOCKS = 30  # Their square is written out.


def call(name: str, arguments: Sequence[Phrase], place: TextSpan, style: TextStyle) -> Phrase:
    """Return the phrase for a function of `vocabulary.FUNCTIONS` with these arguments."""
    if name in _CONSTANTS and len(arguments) in (1, 2):
        return _constant(name, arguments, place, style)
    match name, arguments:
        case "diag", [operand] if style.is_code:
            return phrase(Op.NUMPY_DIAG, place, operand)
        case _, [operand] if name in _OF_ONE:
            return phrase(_OF_ONE[name], place, operand)
        case "logdet", [operand]:
            return phrase(Op.LOGARITHM, place, phrase(Op.DETERMINANT, place, operand))
        case "dot", [left, right] if not style.is_python:
            return phrase(Op.INNER_PRODUCT, place, left, right)
        case "outer", [left, right]:
            return phrase(Op.OUTER_PRODUCT, place, left, right)
        case "blkdiag", [_, _, *_]:
            return _block_diagonal(arguments, place)
        case "diag", [_, _, *_] if not style.is_code:  # In code, the second argument picks a diagonal.
            return _block_diagonal(arguments, place)
        case _, [left, right] if name in _OF_TWO:
            return phrase(_OF_TWO[name], place, _bracketed(left), _bracketed(right))
        case "reshape", [operand, rows, columns] if (
            style.double_star is not Acts.ON_ENTRIES
        ):  # NumPy goes row by row.
            return phrase(Op.RESHAPE, place, operand, rows, columns)
        case "block", [grid] if grid.op is Op.BLOCK:
            return grid
        case "hstack" | "vstack", [grid] if grid.op is Op.BLOCK and len(grid.operands) == 1:
            cells = grid.operands[0].operands
            column = phrase(Op.BLOCK, place, *(phrase(Op.ROW, cell.place, cell) for cell in cells))
            return grid if name == "hstack" else column
    raise TextError(Reason.UNSUPPORTED, f"{name} is not read with these arguments", place)


def _bracketed(argument: Phrase) -> Phrase:
    return phrase(Op.BRACKETS, argument.place, argument)


def _block_diagonal(blocks: Sequence[Phrase], place: TextSpan) -> Phrase:
    rows = []
    for position, block in enumerate(blocks):
        cells = [Phrase(Op.ZERO, place) for _ in blocks]
        cells[position] = block
        rows.append(phrase(Op.ROW, place, *cells))
        if len(rows) > _MOST_DIAGONAL_BLOCKS:
            raise TextError(Reason.TOO_LARGE, f"this has over {_MOST_DIAGONAL_BLOCKS} blocks", place)
    return phrase(Op.BLOCK, place, *rows)


def _constant(name: str, sizes: Sequence[Phrase], place: TextSpan, style: TextStyle) -> Phrase:
    """Return `eye`, `zeros` or `ones`. With one size the last two are square in MATLAB, but not in NumPy."""
    if sizes[0].op is Op.BLOCK and len(sizes) == len(sizes[0].operands) == 1:
        sizes = sizes[0].operands[0].operands  # A tuple, as in zeros((n, m)).
    if len(sizes) > 2:
        raise TextError(Reason.UNSUPPORTED, f"{name} takes one size or two", place)
    if len(sizes) == 1 and name != "eye":
        if not style.is_code:
            raise ambiguity(f"this may be a column or a square; write {name}(n, 1) or {name}(n, n)", place)
        sizes = [sizes[0], sizes[0] if style.is_matlab else Phrase(Op.NUMBER, place, number=mpq(1))]
    return phrase(_CONSTANTS[name], place, *sizes)


def nested_lists_as_grid(row: Phrase) -> Phrase:
    """Return the block matrix for a Python list: a list of lists is a list of rows."""
    items = row.operands
    if all(item.op is Op.BLOCK and len(item.operands) == 1 for item in items):
        return phrase(Op.BLOCK, row.place, *(item.operands[0] for item in items))
    return phrase(Op.BLOCK, row.place, row)
