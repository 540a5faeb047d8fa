"""Decide for each letter whether it is a matrix, a column or a scalar.

`where` comes first. Otherwise a capital is a matrix, and a bold lower-case letter is a column. Any other
letter is *open*: it is a scalar unless the text uses it as a column. The rules for that are in `_RULES`. One
new column can reveal the next, as in x^T (x + y), so they are applied until nothing changes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum
from typing import TypeAlias

from formulab.formulas import Formula
from formulab.text.conditions import Quality
from formulab.text.phrases import POWERS, Op, Phrase, factors_before_dot, matrix_phrases
from formulab.text.statement import DeclaredLetter, ParsedStatement


class Outlook(Enum):
    """A shape, as far as it matters here: whether there are several rows, and several columns."""

    SCALAR = (False, False)
    COLUMN = (True, False)
    ROW = (False, True)
    MATRIX = (True, True)

    @property
    def is_tall(self) -> bool:
        """Whether it has several rows."""
        return self.value[0]

    @property
    def is_wide(self) -> bool:
        """Whether it has several columns."""
        return self.value[1]

    @property
    def transposed(self) -> Outlook:
        """That of the transpose."""
        return Outlook((self.is_wide, self.is_tall))


_BY_QUALITY = {Quality.SCALAR: Outlook.SCALAR, Quality.COLUMN: Outlook.COLUMN, Quality.ROW: Outlook.ROW}
_PRODUCTS = (Op.PRODUCT, Op.MATMUL, Op.LEFT_DIVISION, Op.RIGHT_DIVISION)
_ENTRY_BY_ENTRY = (Op.SUM, Op.HADAMARD, Op.ENTRYWISE, Op.UNCLEAR_STAR, Op.KRONECKER)
_LIKE_FIRST_OPERAND = (Op.DEFINED, Op.BRACKETS, Op.NEGATIVE, Op.QUOTIENT, Op.INVERSE, Op.ADJUGATE, *POWERS)
_OF_COLUMNS = (
    Op.NORM,
    Op.INNER_PRODUCT,
    Op.OUTER_PRODUCT,
    Op.DIAG,
    Op.NUMPY_DIAG,
    Op.VEC,
    Op.KRONECKER,
    Op.HADAMARD,
)


def _of_formula(formula: Formula) -> Outlook:
    rows, columns = formula.shape
    return Outlook((rows != 1, columns != 1))


def _declared_outlook(declared: DeclaredLetter) -> Outlook | None:
    if declared.symbol is not None:
        return _of_formula(declared.symbol)
    if declared.shapes:
        rows, *columns = declared.shapes[0]
        return Outlook((rows.unbracketed.number != 1, bool(columns) and columns[0].unbracketed.number != 1))
    for quality, outlook in _BY_QUALITY.items():
        if quality in declared.qualities:
            return outlook
    # A scalar can be invertible too, so that alone says nothing.
    return Outlook.MATRIX if declared.qualities - {Quality.INVERTIBLE} else None


def _of_product(factors: Iterable[Outlook]) -> Outlook:
    """Return the outlook of a product, in which a row times a column is a scalar factor."""
    result: list[Outlook] = []
    for factor in factors:
        if result and factor is not Outlook.SCALAR and result[-1].is_wide == factor.is_tall:
            factor = Outlook((result.pop().is_tall, factor.is_wide))
        if factor is not Outlook.SCALAR:
            result.append(factor)
    return Outlook((result[0].is_tall, result[-1].is_wide)) if result else Outlook.SCALAR


def _of_written_product(part: Phrase, factors: Sequence[Outlook]) -> Outlook:
    """Return the outlook of a product that may be x · y, or NumPy's x @ A @ y on arrays with one axis."""
    cut = factors_before_dot(part)
    if cut and _of_product(factors[:cut]) is _of_product(factors[cut:]) is Outlook.COLUMN:
        return Outlook.SCALAR
    if part.op is Op.MATMUL:
        for cut in range(1, len(factors)):
            if factors[cut - 1] is Outlook.COLUMN and factors[cut].is_tall:
                return _of_product([Outlook.ROW, *factors[cut:]]).transposed
    return _of_product(factors)


class RoleFinder:
    """Finds the outlook of each input of a statement.

    Args:
        statement: The phrases and the declarations.
        dimensions: The keys of the letters that are sizes, and so not inputs.
    """

    def __init__(self, statement: ParsedStatement, dimensions: set[str]) -> None:
        self._statement = statement
        self._phrases = list(matrix_phrases(statement.roots))
        self._outlooks: dict[str, Outlook] = {}
        self._open: set[str] = set()
        self._known: dict[Phrase, Outlook] = {}
        for use in self._phrases:
            if use.op is Op.LETTER and use.letter and use.key not in dimensions:
                declared = statement.declared.get(use.key)
                outlook = _declared_outlook(declared) if declared else None
                if outlook is None and use.letter.is_upper_case:
                    outlook = Outlook.MATRIX
                elif outlook is None and use.letter.is_bold:
                    outlook = Outlook.COLUMN
                elif outlook is None:
                    self._open.add(use.key)
                self._outlooks[use.key] = outlook or Outlook.SCALAR

    def outlooks(self) -> dict[str, Outlook]:
        """Return the outlook of each input by key, in the order of the text."""
        while self._apply(_transposed):
            pass
        # What is divided by or raised to a power is a scalar, whatever the weaker rules suggest.
        for each in self._phrases:
            if each.op in (*POWERS, Op.INVERSE, Op.QUOTIENT) and each.op is not Op.ENTRYWISE_POWER:
                self._open.discard(each.matrix_operands[-1].unbracketed.key)
        while any(self._apply(rule) for rule in _RULES):
            pass
        return self._outlooks

    def _apply(self, rule: _Rule) -> bool:
        """Make columns of the open letters that a rule finds, and tell whether there were any."""
        if not self._open:
            return False
        self._statement.scope.effort.spend(len(self._phrases) + len(self._statement.equations))
        # An equation is like a sum: its sides have one shape.
        pairs = [*self._statement.equations]
        if self._statement.is_equation:
            pairs.append((self._statement.formulas[0], self._statement.formulas[1]))
        equations = [Phrase(Op.SUM, sides[0].place, sides) for sides in pairs]
        found = [use for each in [*self._phrases, *equations] for use in rule(self, each)]
        for use in found:
            self._open.discard(use.key)
            self._outlooks[use.key] = Outlook.COLUMN
            if use.letter and use.letter.is_greek:
                self._statement.scope.note(f"{use.letter.without_fonts} is used as a vector, so it is one.")
        if found:
            self._known.clear()
        return bool(found)

    def outlook(self, part: Phrase) -> Outlook:
        """Return the outlook of a phrase, with the letters that are still open as scalars."""
        if part not in self._known:
            self._known[part] = self._derived(part, [self.outlook(x) for x in part.matrix_operands])
        return self._known[part]

    def _derived(self, part: Phrase, operands: Sequence[Outlook]) -> Outlook:
        if part.op is Op.LETTER:
            return self._outlooks.get(part.key, Outlook.SCALAR)
        if part.given is not None:
            return _of_formula(part.given)
        if part.op in _LIKE_FIRST_OPERAND:
            return operands[0]
        if part.op in _PRODUCTS:
            return _of_written_product(part, operands)
        if part.op in (*_ENTRY_BY_ENTRY, Op.DERIVATIVE, Op.ROW, Op.BLOCK):
            is_tall = any(x.is_tall for x in operands) or (part.op is Op.BLOCK and len(operands) > 1)
            is_wide = any(x.is_wide for x in operands) or (part.op is Op.ROW and len(operands) > 1)
            return Outlook((is_tall, is_wide))
        if part.op in (Op.TRANSPOSE, Op.PSEUDO_INVERSE):
            return operands[0].transposed
        if part.op is Op.VEC or (part.op is Op.ONES and len(part.operands) < 2):
            return Outlook.COLUMN
        if part.op in (Op.DIAG, Op.NUMPY_DIAG):
            return Outlook.COLUMN if operands[0] is Outlook.MATRIX else Outlook.MATRIX
        if part.op in (Op.ONES, Op.ZERO, Op.IDENTITY) and part.operands:
            return Outlook((part.operands[0].number != 1, part.operands[-1].number != 1))
        if part.op is Op.RESHAPE:
            return Outlook((part.operands[1].number != 1, part.operands[2].number != 1))
        return Outlook.MATRIX if part.op in (Op.IDENTITY, Op.SLICE, Op.OUTER_PRODUCT) else Outlook.SCALAR

    def to_be_column(self, part: Phrase, *, greek: bool) -> list[Phrase]:
        """Return the open letters that must be columns, if a phrase that seems a scalar is to be a column."""
        self._statement.scope.effort.spend()
        if self.outlook(part) is not Outlook.SCALAR:
            return []
        if part.op is Op.LETTER and part.letter:
            return [part] if part.key in self._open and (greek or not part.letter.is_greek) else []
        if part.op in (Op.DEFINED, Op.BRACKETS, Op.NEGATIVE, Op.QUOTIENT):
            return self.to_be_column(part.operands[0], greek=greek)
        if part.op is Op.SUM:
            terms = [self.to_be_column(term, greek=True) for term in part.operands]
            found = [use for term in terms for use in term] if all(terms) else []
            has_latin = any(use.letter and not use.letter.is_greek for use in found)  # As x - μ has.
            return found if greek or has_latin else []
        is_of_scalars = all(self.outlook(factor) is Outlook.SCALAR for factor in part.matrix_operands)
        if part.op in (Op.PRODUCT, Op.ENTRYWISE, Op.UNCLEAR_STAR) and is_of_scalars:
            # One factor is the column: the last, and a Latin one rather than a Greek one.
            for allows_greek in dict.fromkeys([False, greek]):
                for factor in reversed(part.operands):
                    if found := self.to_be_column(factor, greek=allows_greek):
                        return found
        return []


_Rule: TypeAlias = Callable[[RoleFinder, Phrase], Iterator[Phrase]]


def _transposed(finder: RoleFinder, part: Phrase) -> Iterator[Phrase]:
    """Find what is transposed, or is the argument of something that takes vectors, such as a norm."""
    if part.op in (Op.TRANSPOSE, *_OF_COLUMNS):
        for operand in part.operands:
            yield from finder.to_be_column(operand, greek=part.op not in (Op.KRONECKER, Op.HADAMARD))
    if part.op is Op.MATMUL:
        for operand in part.operands:
            yield from finder.to_be_column(operand, greek=True)


def _right_after_matrix(finder: RoleFinder, part: Phrase) -> Iterator[Phrase]:
    """Find the x in `A x` and in `A x y^T`, and in `y^T x c` too."""
    if part.op not in (Op.PRODUCT, Op.LEFT_DIVISION):
        return
    outlooks = [finder.outlook(factor) for factor in part.operands]
    for index in range(1, len(outlooks)):
        following = outlooks[index + 1] if index + 1 < len(outlooks) else None
        closes_inner_product = outlooks[index - 1] is Outlook.ROW and following is Outlook.SCALAR
        if outlooks[index - 1].is_wide and (following in (None, Outlook.ROW) or closes_inner_product):
            yield from finder.to_be_column(part.operands[index], greek=outlooks[index - 1] is Outlook.ROW)


def _beside_column(finder: RoleFinder, part: Phrase) -> Iterator[Phrase]:
    """Find what is added to a column, equals one, or is a block in a row of several lines."""
    outlooks = [finder.outlook(operand) for operand in part.matrix_operands]
    if part.op is Op.SUM and Outlook.COLUMN in outlooks:
        for term in part.operands:
            yield from finder.to_be_column(term, greek=True)
    if part.op is Op.ROW and any(outlook.is_tall for outlook in outlooks):
        for cell in part.operands:
            yield from finder.to_be_column(cell, greek=False)


def _greek_coefficients(finder: RoleFinder, part: Phrase) -> Iterator[Phrase]:
    """Find the β in `y - X β`, where X β could not be added to y if it were a matrix."""
    if part.op is not Op.SUM:
        return
    if any(finder.outlook(x) is Outlook.COLUMN or finder.to_be_column(x, greek=False) for x in part.operands):
        for term in part.operands:
            product = term.operands[0] if term.op is Op.NEGATIVE else term
            if product.op in _PRODUCTS and finder.outlook(product) is Outlook.MATRIX:
                yield from finder.to_be_column(product.operands[-1], greek=True)


def _ending_product(finder: RoleFinder, part: Phrase) -> Iterator[Phrase]:
    """Find the x in `A c x`."""
    if part.op is Op.PRODUCT and finder.outlook(part).is_wide:
        yield from finder.to_be_column(part.operands[-1], greek=False)


_RULES: tuple[_Rule, ...] = (
    _transposed,
    _right_after_matrix,
    _beside_column,
    _ending_product,
    _greek_coefficients,
)
"""From the surest to the least sure. A rule is tried only when those before it find nothing."""
