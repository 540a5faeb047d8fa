"""The syntax tree of a text. A *phrase* is one node of it: an operation as it was written, with no shapes.

A phrase cannot yet be a formula. Whether `x^T y A` is a matrix product, or how large an I is, is known only
when the whole text has been seen.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise

from gmpy2 import mpq

from formulab.formulas import Formula
from formulab.text.letters import WrittenLetter
from formulab.text.refusals import MOST_STEPS, Reason, TextError, TextSpan

_DEEPEST_TREE = 120  # Later steps recurse through the tree, with a few frames for each level.
_LARGEST_TREE = MOST_STEPS // 10  # They also pass over it several times.


class Op(Enum):
    """What a phrase is. The comments list its operands where the name does not."""

    LETTER = auto()
    DEFINED = auto()  # A letter that has a definition: what it stands for.
    NUMBER = auto()
    GIVEN = auto()  # A formula that was passed beside the text.
    IDENTITY = auto()  # These three have their sizes as operands, if any are written.
    ZERO = auto()
    ONES = auto()
    BRACKETS = auto()
    NEGATIVE = auto()
    SUM = auto()  # Any number of terms. One that is subtracted is a NEGATIVE.
    PRODUCT = auto()  # Any number of factors, each a matrix or a scalar.
    MATMUL = auto()  # A product written with @, whose factors are not meant as scalars.
    ENTRYWISE = auto()  # NumPy's * and MATLAB's .*, which also multiply by scalars.
    UNCLEAR_STAR = auto()  # A * that may be entrywise or not, so one factor must be a scalar.
    HADAMARD = auto()
    KRONECKER = auto()
    QUOTIENT = auto()  # By a scalar.
    RIGHT_DIVISION = auto()  # MATLAB's A / B.
    LEFT_DIVISION = auto()  # MATLAB's A \ B.
    POWER = auto()  # These three have the base and the exponent.
    ENTRYWISE_POWER = auto()
    UNCLEAR_POWER = auto()
    TRANSPOSE = auto()
    INVERSE = auto()
    PSEUDO_INVERSE = auto()
    ADJUGATE = auto()
    TRACE = auto()
    DETERMINANT = auto()
    BARS = auto()  # |A|
    NORM = auto()
    FROBENIUS_NORM = auto()
    INNER_PRODUCT = auto()
    OUTER_PRODUCT = auto()
    VEC = auto()
    RESHAPE = auto()  # The matrix, and its new numbers of rows and columns.
    DIAG = auto()  # Of a square matrix, this is a column or a matrix, as the context needs.
    NUMPY_DIAG = auto()  # Of a square matrix, this is a column.
    LOGARITHM = auto()
    LOGARITHM_ARGUMENT = auto()  # What is left of a logarithm when both sides are exponentiated.
    DERIVATIVE = auto()  # The function and the variable.
    BLOCK = auto()  # Its rows.
    ROW = auto()  # The cells of one row of a BLOCK.
    SLICE = auto()  # The matrix, and the RANGE of its rows and of its columns.
    RANGE = auto()  # The start and the stop.
    OPEN_END = auto()  # An end of a RANGE that is left out.


CONSTANTS = (Op.IDENTITY, Op.ZERO, Op.ONES)
_DOTS = ("·", "⋅", "∙", r"\cdot")
POWERS = (Op.POWER, Op.ENTRYWISE_POWER, Op.UNCLEAR_POWER)


@dataclass(frozen=True, eq=False)
class Phrase:
    """One node of the syntax tree. Build it with `phrase`, unless it has no operands.

    Attributes:
        depth: The levels of the tree from here down.
        count: The nodes in that tree.
    """

    op: Op
    place: TextSpan
    operands: tuple[Phrase, ...] = ()
    letter: WrittenLetter | None = None
    number: mpq | None = None
    given: Formula | None = None
    depth: int = 1
    count: int = 1

    @property
    def key(self) -> str:
        """The key of its letter, or the empty string."""
        return self.letter.key if self.letter else ""

    @property
    def unbracketed(self) -> Phrase:
        """The phrase without the brackets around it."""
        return self.operands[0].unbracketed if self.op is Op.BRACKETS else self

    @property
    def size_operands(self) -> tuple[Phrase, ...]:
        """The operands that are sizes or exponents, and not matrices."""
        if self.op in CONSTANTS:
            return self.operands
        return self.operands[1:] if self.op in (*POWERS, Op.SLICE, Op.RESHAPE) else ()

    @property
    def matrix_operands(self) -> tuple[Phrase, ...]:
        """The other operands."""
        return self.operands[: len(self.operands) - len(self.size_operands)]


def phrase(op: Op, place: TextSpan, *operands: Phrase, letter: WrittenLetter | None = None) -> Phrase:
    """Build a phrase, unless its tree would be too large."""
    depth = 1 + max((operand.depth for operand in operands), default=0)
    count = 1 + sum(operand.count for operand in operands)
    if depth > _DEEPEST_TREE or count > _LARGEST_TREE:
        raise TextError(Reason.TOO_LARGE, "written out, this is too deep or too long to read", place)
    return Phrase(op, place, operands, letter, depth=depth, count=count)


def joined(op: Op, *operands: Phrase) -> Phrase:
    """Build a phrase that reaches from its first operand to its last."""
    return phrase(op, operands[0].place.through(operands[-1].place), *operands)


def factors_before_dot(part: Phrase) -> int | None:
    """Count the factors before the dot, if a phrase is a product with exactly one, as x · A y is."""
    if part.op is not Op.PRODUCT:
        return None
    counts = []
    for count, (left, right) in enumerate(pairwise(part.operands), start=1):
        between = left.place.part(left.place.end, right.place.start).text
        if any(dot in between for dot in _DOTS):
            counts.append(count)
    return counts[0] if len(counts) == 1 else None


def matrix_phrases(roots: Iterable[Phrase]) -> Iterator[Phrase]:
    """Yield each phrase under the roots once, in the order of the text. Sizes and exponents are left out."""
    seen: set[Phrase] = set()
    stack = list(roots)[::-1]
    while stack:
        current = stack.pop()
        if current not in seen:
            seen.add(current)
            yield current
            stack += reversed(current.matrix_operands)


def letters_in(root: Phrase) -> Iterator[Phrase]:
    """Yield the letters under a phrase, but for those in sizes and exponents."""
    return (part for part in matrix_phrases([root]) if part.op is Op.LETTER)
