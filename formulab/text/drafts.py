"""Drafts: formulas whose sizes may still be unknown, and the arithmetic on them.

A draft has a shape in extents, and a function that builds its formula once all extents are settled. So each
operation states in one place what it asks of the shapes and what it builds.

Whether a side has the extent 1 is known at once, since an undeclared matrix is never a single row or
column. That is how a product can tell its scalar factors, as in x^T y A.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

from gmpy2 import mpq

from formulab.formulas import Formula, eye
from formulab.text.extents import Extent, ExtentSolver, followed
from formulab.text.refusals import Reason, TextError, TextSpan

_MOST_BITS = 10_000  # Of a number that is worked out while reading.


@dataclass(frozen=True)
class Draft:
    """A formula to be.

    Attributes:
        build: Returns the formula. It may be called only when the extents are settled.
        number: Its value, if it is a plain number.
    """

    rows: Extent
    columns: Extent
    place: TextSpan
    build: Callable[[], Formula]
    number: mpq | None = None

    @property
    def is_row(self) -> bool:
        """Whether it has one row."""
        return followed(self.rows) == 1

    @property
    def is_column(self) -> bool:
        """Whether it has one column."""
        return followed(self.columns) == 1

    @property
    def is_scalar(self) -> bool:
        """Whether it is 1×1."""
        return self.is_row and self.is_column

    @property
    def is_vector(self) -> bool:
        """Whether it is one row or one column, and no scalar."""
        return self.is_row != self.is_column

    def then(self, change: Callable[[Formula], Formula]) -> Draft:
        """Return a draft of the same shape, for the formula after a change."""
        return replace(self, build=lambda: change(self.build()), number=None)

    def to_scalar(self, change: Callable[[Formula], Formula]) -> Draft:
        """Return a draft for a scalar that is computed from the formula."""
        return replace(self.then(change), rows=1, columns=1)

    def flipped(self, change: Callable[[Formula], Formula]) -> Draft:
        """Return a draft of the transposed shape, for the formula after a change."""
        return replace(self.then(change), rows=self.columns, columns=self.rows)


def number_draft(number: mpq, place: TextSpan) -> Draft:
    """Return the draft of a plain number."""
    check_bits(bits_of(number), place)
    return Draft(1, 1, place, lambda: eye(1) * number, number)


def bits_of(number: mpq) -> int:
    """Count the bits of a fraction."""
    return number.numerator.bit_length() + number.denominator.bit_length()


def check_bits(bits: int, place: TextSpan) -> None:
    """Refuse a number that is too long to work out."""
    if bits > _MOST_BITS:
        raise TextError(Reason.TOO_LARGE, f"this number has over {_MOST_BITS:,} bits", place)


def negated(draft: Draft) -> Draft:
    """Return the draft of the negative."""
    return draft.then(operator.neg) if draft.number is None else number_draft(-draft.number, draft.place)


def transposed(draft: Draft) -> Draft:
    """Return the draft of the transpose."""
    return draft.flipped(lambda formula: formula.T)


def as_column(draft: Draft) -> Draft:
    """Transpose a row, and leave other drafts as they are."""
    return transposed(draft) if draft.is_vector and draft.is_row else draft


def is_column_product(factors: Sequence[Draft]) -> bool:
    """Tell whether some factors come to a column with several rows, as in c A x."""
    matrices = [factor for factor in factors if not factor.is_scalar]
    return bool(matrices) and matrices[-1].is_column and not any(factor.is_row for factor in matrices)


def scaled(scalar: Draft, operand: Draft, place: TextSpan) -> Draft:
    """Return the draft of a scalar times anything."""
    if scalar.number is not None and operand.number is not None:
        return number_draft(scalar.number * operand.number, place)
    if operand.number is not None:
        scalar, operand = operand, scalar
    number = scalar.number
    product = operand.then(lambda formula: (scalar.build() if number is None else number) * formula)
    return replace(product, place=place)


def require_same_shape(solver: ExtentSolver, first: Draft, second: Draft) -> None:
    """Make two drafts have one shape."""
    failure = f"{first.place.brief} and {second.place.brief} must have one shape, but cannot"
    solver.require_equal(first.rows, second.rows, failure, second.place)
    solver.require_equal(first.columns, second.columns, failure, second.place)


def require_square(solver: ExtentSolver, draft: Draft) -> Draft:
    """Make a draft square, and return it."""
    failure = f"{draft.place.brief} must be square here, but cannot be"
    solver.require_equal(draft.rows, draft.columns, failure, draft.place)
    return draft


def product_draft(solver: ExtentSolver, factors: Sequence[Draft], place: TextSpan) -> Draft:
    """Return the draft of a product. Each run of factors that comes to 1×1 is a scalar factor of the rest.

    A row that cannot continue the product so far starts a new *run*, which a later column may close: in
    A x^T B y, the run x^T B y. Runs that stay open must be one matrix product after all.
    """
    scalars: list[Draft] = []
    runs: list[list[Draft]] = []
    for factor in factors:
        if factor.is_scalar:
            scalars.append(factor)
        elif runs and runs[-1][-1].is_column == factor.is_row:
            _require_fit(solver, runs[-1][-1], factor)
            runs[-1].append(factor)
            if runs[-1][0].is_row and factor.is_column:
                scalars.append(_matrix_product(runs.pop()))
        else:
            runs.append([factor])
    for before, after in pairwise(runs):
        _require_fit(solver, before[-1], after[0])
    if not runs:
        return _scalar_product(scalars, place)
    matrices = [factor for run in runs for factor in run]
    if len(scalars) == 1 and scalars[0].number is not None:  # 2 A B is (2 A) B, as in Python.
        matrices[0] = scaled(scalars.pop(), matrices[0], matrices[0].place)
    result = replace(_matrix_product(matrices), place=place)
    return scaled(_scalar_product(scalars, place), result, place) if scalars else result


def _require_fit(solver: ExtentSolver, left: Draft, right: Draft) -> None:
    failure = f"the columns of {left.place.brief} cannot match the rows of {right.place.brief}"
    solver.require_equal(left.columns, right.rows, failure, left.place.through(right.place))


def _matrix_product(factors: Sequence[Draft]) -> Draft:
    first, last = factors[0], factors[-1]
    return Draft(
        first.rows,
        last.columns,
        first.place.through(last.place),
        lambda: reduce(operator.matmul, [factor.build() for factor in factors]),
    )


def _scalar_product(factors: Sequence[Draft], place: TextSpan) -> Draft:
    coefficient = number_draft(mpq(1), place)
    for factor in factors:
        if factor.number is not None:
            coefficient = scaled(coefficient, factor, place)
    others = [factor for factor in factors if factor.number is None]
    return scaled(coefficient, _matrix_product(others), place) if others else coefficient
