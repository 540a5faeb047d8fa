"""Sizes and exponents as a text writes them: the n + 1 in `I_{n+1}`, or the n in `c^n`.

A letter in a size is a *dimension*. Used as a factor, as in `1/n`, it is that number, and not an input. A
letter that occurs only in exponents must be the size of something, as in det(cA) = cⁿ det A. It is *loose*
until `building.py` finds the one size that it can be.
"""

from __future__ import annotations

from formulab.formulas import nodes
from formulab.formulas.dimensions import Dim, names_of, never_negative
from formulab.text.extents import Extent, ExtentSolver, UnknownExtent, compound
from formulab.text.letters import from_variable
from formulab.text.phrases import POWERS, Op, Phrase, letters_in, matrix_phrases
from formulab.text.refusals import Reason, TextError
from formulab.text.statement import ParsedStatement

_USUAL_DIMENSIONS = ("n", "m", "d", "p", "N")  # Only these may be loose. A k or a t is seldom a size.
_NOT_AN_EXPONENT = (
    "an exponent must be an integer, or for a scalar a dimension that where gives to some matrix; "
    "roots and other powers are not read"
)
_NOT_A_SIZE = "a size is made of sums and products of dimensions and integers, and is never negative"


def _length_of_ones(statement: ParsedStatement) -> Phrase | None:
    """Find the letter that counts the entries of a bold 1: a divisor such as n or N, or a coefficient n."""
    parts = list(matrix_phrases(statement.roots))
    if not any(part.op is Op.ONES and not part.operands for part in parts):
        return None
    divisors = [part.operands[1] for part in parts if part.op is Op.QUOTIENT]
    found = {use.key: use for use in divisors if use.key in ("n", "m", "N")}
    for part in parts:
        if part.op in (Op.PRODUCT, Op.INVERSE) and part.operands[0].key == "n":
            found.setdefault("n", part.operands[0])
    uses = [use for use in found.values() if use.op is Op.LETTER and use.key not in statement.declared]
    return uses[0] if len(uses) == 1 else None


class WrittenSizes:
    """Finds the dimensions of a statement, and reads its sizes and exponents.

    Attributes:
        names: The name of each dimension that some size has, by key.
        loose: The extent of each loose letter, and its first use, by key.
        length_of_ones: The n of (1/n) 1 1ᵀ, in a text that names no other size.
        keys: The dimensions and loose letters that are not also declared as inputs.
    """

    def __init__(self, statement: ParsedStatement, solver: ExtentSolver) -> None:
        self._solver = solver
        sizes = [size for each in statement.declared.values() for shape in each.shapes for size in shape]
        exponents: list[Phrase] = []
        for part in matrix_phrases(statement.roots):
            (exponents if part.op in POWERS else sizes).extend(part.size_operands)
        given = [size for node in nodes.walk(statement.given) for size in node.shape]
        keys_by_name = {name: from_variable(name).key for size in given for name in sorted(names_of(size))}
        self.names = {key: name for name, key in keys_by_name.items()}
        for use in matrix_phrases(sizes):
            if use.letter and use.key not in self.names:
                name = self.names[use.key] = use.letter.dimension_name
                if not name.isidentifier() or keys_by_name.setdefault(name, use.key) != use.key:
                    raise TextError(Reason.UNSUPPORTED, "give this dimension a plainer name", use.place)
        self.loose: dict[str, tuple[UnknownExtent, Phrase]] = {}
        for exponent in exponents:
            for use in letters_in(exponent):
                if use.key not in self.names and use.key not in self.loose:
                    is_taken = use.key in statement.declared or use.key in statement.scope.meanings
                    if use.key not in _USUAL_DIMENSIONS or is_taken:
                        raise TextError(Reason.POWER, _NOT_AN_EXPONENT, use.place)
                    self.loose[use.key] = solver.unknown(), use
        self.length_of_ones = None if self.names or self.loose else _length_of_ones(statement)
        if self.length_of_ones:
            self.names[self.length_of_ones.key] = self.length_of_ones.key
        self.keys = (self.names.keys() | self.loose.keys()) - statement.declared.keys()

    def extent(self, size: Phrase, *, may_be_zero: bool = False) -> Extent:
        """Read a number of rows or columns."""
        extent = self._read(size, Reason.UNSUPPORTED, _NOT_A_SIZE)
        value = self._solver.value(extent)
        if not never_negative(value) or (value == 0 and not may_be_zero):
            raise TextError(Reason.UNSUPPORTED, _NOT_A_SIZE, size.place)
        return extent

    def exponent(self, exponent: Phrase) -> Extent:
        """Read an exponent. One without letters is returned as an `int`."""
        extent = self._read(exponent, Reason.POWER, _NOT_AN_EXPONENT)
        value = self._solver.value(extent)
        return value if isinstance(value, int) else extent

    def _read(self, part: Phrase, reason: Reason, summary: str) -> Extent:
        def operands() -> list[Extent]:
            return [self._read(operand, reason, summary) for operand in part.operands]

        match part.op:
            case Op.NUMBER if part.number is not None and part.number.denominator == 1:
                return int(part.number)
            case Op.ZERO if not part.operands:
                return 0
            case Op.LETTER if part.key in self.names:
                return Dim({self.names[part.key]: 1})
            case Op.LETTER if part.key in self.loose:
                return self.loose[part.key][0]
            case Op.BRACKETS:
                return operands()[0]
            case Op.SUM:
                return compound(operands(), part.place, is_product=False)
            case Op.PRODUCT | Op.ENTRYWISE | Op.UNCLEAR_STAR:
                return compound(operands(), part.place, is_product=True)
            case Op.NEGATIVE:
                return compound([-1, *operands()], part.place, is_product=True)
        raise TextError(reason, summary, part.place)
