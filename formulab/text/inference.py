"""From phrases to formulas: what each operation asks of the shapes, and what it builds.

`ShapeInference.draft` turns a phrase into a `Draft`, and states its equations between sizes on the way.
`building.py` then has them solved. Only after that can the drafts be built.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, reduce

from gmpy2 import mpq

from formulab import formulas
from formulab.formulas import Formula, nodes, printing
from formulab.formulas.dimensions import Size, never_negative
from formulab.text import drafts
from formulab.text.drafts import Draft, number_draft, require_same_shape, require_square
from formulab.text.extents import Extent, ExtentSolver, compound, followed
from formulab.text.logarithms import Placeholders
from formulab.text.phrases import Op, Phrase, factors_before_dot
from formulab.text.refusals import Reason, TextError, TextSpan, ambiguity, misfit
from formulab.text.scope import ReadingScope
from formulab.text.written_sizes import WrittenSizes

_LARGEST_EXPONENT = 10_000
_LARGEST_ENTRYWISE_EXPONENT = 16  # Such a power is written out as a product.
_STEPS_FOR_A_DERIVATIVE = 300
"""For each node of the function. A derivative can be several times as long, and it is tidied too."""


class ShapeInference:
    """Drafts the phrases of one statement.

    Args:
        scope: Takes the notes, and counts the work.
        solver: Takes the equations between sizes.
        sizes: Reads the sizes and exponents that the text writes.
        inputs: The draft of each input, by key.

    Attributes:
        defined: The draft of each defined letter that was met, by key.
        constants: The draft of each I and bold 1 that has no written size.
        preferences: Pairs of an extent and what it should be if nothing else settles it.
        open_diagonals: The drafts of `diag(A)` that may be a column or a matrix.
        logarithms: Those that were built.
        derivatives: Likewise.
    """

    def __init__(
        self, scope: ReadingScope, solver: ExtentSolver, sizes: WrittenSizes, inputs: Mapping[str, Draft]
    ) -> None:
        self._scope = scope
        self._solver = solver
        self._sizes = sizes
        self._inputs = inputs
        self.defined: dict[str, Draft] = {}
        self.constants: list[Draft] = []
        self.preferences: list[tuple[Extent, Extent]] = []
        self.open_diagonals: list[Draft] = []
        self.logarithms = Placeholders()
        self.derivatives: list[Formula] = []
        self._needs_one_axis: TextSpan | None = None
        self._needs_two_axes: TextSpan | None = None

    def draft(self, part: Phrase) -> Draft:
        """Return the draft of a phrase."""
        self._scope.effort.spend()
        result = _RULES[part.op](self, part)
        return replace(result, place=part.place)

    def equation(self, left: Phrase, right: Phrase) -> tuple[Draft, Draft]:
        """Return the drafts of two sides, which get one shape. A side that is a number k is k·I."""
        first, second = self.draft(left), self.draft(right)
        if not (first.is_scalar and second.is_scalar):
            first, second = self._as_block(first), self._as_block(second)
        require_same_shape(self._solver, first, second)
        return first, second

    def _operand(self, part: Phrase) -> Draft:
        return self.draft(part.operands[0])

    def _size(self, extent: Extent) -> Size:
        return self._solver.value(extent)

    # Leaves.

    def _letter(self, part: Phrase) -> Draft:
        if part.key in self._inputs:
            return self._inputs[part.key]
        size = self._sizes.extent(part)
        self._scope.note(f"{part.place.brief} is a dimension.")
        return Draft(1, 1, part.place, lambda: formulas.eye(self._size(size)).trace())

    def _defined(self, part: Phrase) -> Draft:
        if part.key not in self.defined:
            body = self._operand(part)
            self.defined[part.key] = replace(body, build=cache(body.build))
        return self.defined[part.key]

    def _number(self, part: Phrase) -> Draft:
        assert part.number is not None
        return number_draft(part.number, part.place)

    def _given(self, part: Phrase) -> Draft:
        formula = part.given
        assert formula is not None
        return Draft(*formula.shape, part.place, lambda: formula)

    def _written_shape(self, part: Phrase) -> list[Extent]:
        return [self._sizes.extent(size) for size in part.operands]

    def _identity(self, part: Phrase) -> Draft:
        shape = self._written_shape(part) or [self._solver.unknown()]
        result = Draft(shape[0], shape[-1], part.place, lambda: formulas.eye(self._size(shape[0])))
        self.constants.append(result)
        return require_square(self._solver, result)

    def _zero(self, part: Phrase) -> Draft:
        # With one size, 0_n is a column in some papers and a square in others. So the context decides.
        rows, columns, *_ = [*self._written_shape(part), self._solver.unknown(), self._solver.unknown()]
        self.preferences += [(columns, rows), (rows, columns), (rows, 1)]
        return Draft(rows, columns, part.place, lambda: formulas.zeros(self._size(rows), self._size(columns)))

    def _ones(self, part: Phrase, columns: Extent = 1) -> Draft:
        rows, *others = self._written_shape(part) or [self._solver.unknown()]
        columns = others[0] if others else columns
        result = Draft(
            rows, columns, part.place, lambda: formulas.ones(self._size(rows), self._size(columns))
        )
        self.constants.append(result)
        return result

    # Sums and products.

    def _negative(self, part: Phrase) -> Draft:
        return drafts.negated(self._operand(part))

    def _sum(self, part: Phrase) -> Draft:
        first = self._operand(part)
        steps = []
        for term in part.operands[1:]:
            is_subtracted = term.op is Op.NEGATIVE
            draft = self._operand(term) if is_subtracted else self.draft(term)
            require_same_shape(self._solver, first, draft)
            steps.append((operator.sub if is_subtracted else operator.add, draft))

        def add_the_others(total: Formula) -> Formula:
            for combine, draft in steps:
                total = combine(total, draft.build())
            return total

        return first.then(add_the_others)

    def _factors(self, part: Phrase) -> list[Draft]:
        return [self.draft(factor) for factor in part.operands]

    def _product(self, part: Phrase) -> Draft:
        factors = self._factors(part)
        for left, right in itertools.pairwise(factors):
            between = left.place.part(left.place.end, right.place.start).text
            if between.strip() == "*" and not (left.is_scalar or right.is_scalar):
                self._scope.note("* is the matrix product, as in MATLAB.")
        if cut := factors_before_dot(part):
            halves = [factors[:cut], factors[cut:]]
            if all(map(drafts.is_column_product, halves)):
                self._scope.note("A dot between two columns is their inner product.")
                left, right = (drafts.product_draft(self._solver, half, part.place) for half in halves)
                factors = [drafts.transposed(left), right]
        return drafts.product_draft(self._solver, factors, part.place)

    def _matmul(self, part: Phrase) -> Draft:
        """Draft a product with @. A column cannot stand before a matrix, but an array with one axis can."""
        factors = self._factors(part)
        if any(
            x.is_vector and x.is_column and y.is_vector and y.is_row for x, y in itertools.pairwise(factors)
        ):
            self._use_two_axes(part.place)
        cut = next((index + 1 for index, factor in enumerate(factors[:-1]) if factor.is_column), 0)
        if drafts.is_column_product(factors[:cut]) and not factors[cut].is_row:
            self._use_one_axis(part.place)
            vector = drafts.product_draft(self._solver, factors[:cut], part.place)
            result = drafts.product_draft(
                self._solver, [drafts.transposed(vector), *factors[cut:]], part.place
            )
            return drafts.as_column(result)
        return drafts.product_draft(self._solver, factors, part.place)

    def _use_one_axis(self, place: TextSpan) -> None:
        self._scope.note("Vectors are arrays with one axis, so x @ y is xᵀ y.")
        self._needs_one_axis = place
        self._check_axes_agree()

    def _use_two_axes(self, place: TextSpan) -> None:
        """Record a part, such as x @ y.T, that would mean something else for arrays with one axis."""
        self._needs_two_axes = place
        self._check_axes_agree()

    def _check_axes_agree(self) -> None:
        if self._needs_one_axis and self._needs_two_axes:
            raise ambiguity(
                f"this needs a vector with one axis, but {self._needs_two_axes.brief} is read for columns; "
                "write every transpose, as in x.T @ y",
                self._needs_one_axis,
            )

    def _star(self, part: Phrase) -> Draft:
        left, right = self._factors(part)
        if left.is_scalar or right.is_scalar:
            scalar, operand = (left, right) if left.is_scalar else (right, left)
            return drafts.scaled(scalar, operand, part.place)
        if part.op is Op.UNCLEAR_STAR:
            raise ambiguity(
                "this * multiplies entries in NumPy and matrices in SymPy; write @ or hadamard(A, B), "
                "or add where='numpy'",
                part.place,
            )
        if ".*" not in part.place.text:
            self._scope.note("* multiplies entry by entry, as in NumPy.")
        return self._entry_by_entry(left, right)

    def _entry_by_entry(self, left: Draft, right: Draft) -> Draft:
        require_same_shape(self._solver, left, right)
        return left.then(lambda formula: formulas.hadamard(formula, right.build()))

    def _hadamard(self, part: Phrase) -> Draft:
        operands = []
        for operand in part.operands:
            if operand.op is Op.ONES:  # Here, a bold 1 need not be a column.
                operands.append(self._ones(operand, self._solver.unknown()))
                continue
            factors = self._factors(operand) if operand.op is Op.PRODUCT else [self.draft(operand)]
            if sum(not factor.is_scalar for factor in factors) > 1:
                raise ambiguity("it is not clear which product is taken first; add brackets", part.place)
            operands.append(drafts.product_draft(self._solver, factors, operand.place))
        return self._entry_by_entry(*operands)

    def _kronecker(self, part: Phrase) -> Draft:
        if any(operand.op is Op.PRODUCT for operand in part.operands):
            self._scope.note("A product is taken before ⊗, so A B ⊗ C is (A B) ⊗ C.")
        left, right = map(self.draft, part.operands)
        if left.is_vector != right.is_vector or left.is_row != right.is_row:
            self._use_two_axes(part.place)
        rows = compound([left.rows, right.rows], part.place, is_product=True)
        columns = compound([left.columns, right.columns], part.place, is_product=True)
        return self._checked(
            Draft(rows, columns, part.place, lambda: formulas.kron(left.build(), right.build()))
        )

    def _checked(self, draft: Draft) -> Draft:
        """Have a draft that multiplies sizes work them out before it builds, which refuses huge ones."""

        def build() -> Formula:
            self._size(draft.rows)
            self._size(draft.columns)
            return draft.build()

        return replace(draft, build=build)

    def _inner_product(self, part: Phrase) -> Draft:
        left, right = map(self.draft, part.operands)
        require_same_shape(self._solver, left, right)
        if not (left.is_column or left.is_row) and part.place.text.startswith("dot"):
            summary = "dot takes matrices column by column in MATLAB; write trace(A'*B), or a product"
            raise ambiguity(summary, part.place)
        if not left.is_column:
            self._scope.note("The inner product of matrices A and B is tr(Aᵀ B).")
        return left.to_scalar(lambda formula: _inner_product(formula, right.build()))

    def _outer_product(self, part: Phrase) -> Draft:
        left, right = (drafts.as_column(operand) for operand in self._factors(part))
        if not (left.is_column and right.is_column):
            raise TextError(
                Reason.UNSUPPORTED, "outer flattens a matrix, and is read for vectors only", part.place
            )
        return drafts.product_draft(self._solver, [left, drafts.transposed(right)], part.place)

    # Inverses and powers.

    def _inverted(self, draft: Draft) -> Draft:
        if draft.number == 0:
            raise TextError(Reason.UNSUPPORTED, "this divides by 0", draft.place)
        if draft.number is not None:
            return number_draft(1 / draft.number, draft.place)
        return require_square(self._solver, draft).then(Formula.inv)

    def _inverse(self, part: Phrase) -> Draft:
        return self._inverted(self._operand(part))

    def _quotient(self, part: Phrase) -> Draft:
        dividend, divisor = self._factors(part)
        if part.operands[1].op is Op.ZERO:
            raise TextError(Reason.UNSUPPORTED, "this divides by 0", divisor.place)
        if not divisor.is_scalar:
            raise ambiguity(
                f"{divisor.place.brief} is not a scalar, so this may divide from the left, from the right "
                "or by entries; multiply by an inverse, or declare it a scalar in where",
                part.place,
            )
        inverse = self._inverted(divisor)
        if dividend.is_scalar:
            return drafts.product_draft(self._solver, [dividend, inverse], part.place)
        return drafts.scaled(inverse, dividend, part.place)

    def _division(self, part: Phrase) -> Draft:
        factors = self._factors(part)
        index = 0 if part.op is Op.LEFT_DIVISION else 1
        if not factors[index].is_scalar:
            self._scope.note("A matrix that is divided by is square; for least squares write pinv.")
        factors[index] = self._inverted(factors[index])
        return drafts.product_draft(self._solver, factors, part.place)

    def _power(self, part: Phrase) -> Draft:
        written_base, written_exponent = part.operands
        exponent = self._sizes.exponent(written_exponent)
        number = followed(exponent)
        if not isinstance(number, int):
            return self._power_by_dimension(self.draft(written_base), exponent, part.place)
        if abs(number) > _LARGEST_EXPONENT:
            raise TextError(Reason.TOO_LARGE, f"this exponent is over {_LARGEST_EXPONENT:,}", part.place)
        if written_base.unbracketed.op in (Op.NORM, Op.FROBENIUS_NORM) and number % 2 == 0:
            return self._squared_norm(written_base.unbracketed).then(lambda square: square ** (number // 2))
        base = self.draft(written_base)
        if not base.is_scalar and part.op is not Op.POWER:
            return self._entrywise_power(base, number, part)
        if base.number is not None:
            drafts.check_bits(drafts.bits_of(base.number) * abs(number) // 2, part.place)
            power = number_draft(base.number ** abs(number), part.place)
            return self._inverted(power) if number < 0 else power
        return require_square(self._solver, base).then(lambda formula: formula**number)

    def _power_by_dimension(self, base: Draft, exponent: Extent, place: TextSpan) -> Draft:
        if not base.is_scalar:
            raise TextError(Reason.POWER, "the exponent of a matrix must be an integer", place)
        return base.then(lambda formula: formula ** self._size(exponent))

    def _entrywise_power(self, base: Draft, exponent: int, part: Phrase) -> Draft:
        if part.op is Op.UNCLEAR_POWER:
            raise ambiguity(
                "this ** acts on entries in NumPy and on the matrix in formulab; write matrix_power(A, k), "
                "or add where='numpy' or where='formulab'",
                part.place,
            )
        if not 1 <= exponent <= _LARGEST_ENTRYWISE_EXPONENT:
            summary = (
                f"this power acts on each entry, and is read from 1 to {_LARGEST_ENTRYWISE_EXPONENT} only"
            )
            raise TextError(Reason.POWER, summary, part.place)
        if "**" in part.place.text:
            self._scope.note("** acts on each entry, as in NumPy.")
        return base.then(lambda formula: reduce(formulas.hadamard, [formula] * exponent))

    def _squared_norm(self, part: Phrase) -> Draft:
        operand = self._operand(part)
        if part.op is Op.NORM and not (operand.is_column or operand.is_row):
            raise ambiguity(r"a matrix has several norms; for the Frobenius norm write \|A\|_F", part.place)
        return operand.to_scalar(lambda formula: _inner_product(formula, formula))

    def _norm(self, part: Phrase) -> Draft:
        raise TextError(Reason.NORM, "a norm is a root, so only its even powers are read", part.place)

    # Functions of one matrix.

    def _transpose(self, part: Phrase) -> Draft:
        operand = part.operands[0].unbracketed
        if operand.op is Op.LETTER and operand.key not in self._inputs:
            raise ambiguity("this letter is a size elsewhere, and a vector here; rename one", operand.place)
        return self._operand(part).flipped(lambda formula: formula.T)

    def _pseudo_inverse(self, part: Phrase) -> Draft:
        return self._operand(part).flipped(Formula.pinv)

    def _adjugate(self, part: Phrase) -> Draft:
        return require_square(self._solver, self._operand(part)).then(Formula.adjugate)

    def _trace(self, part: Phrase) -> Draft:
        return require_square(self._solver, self._operand(part)).to_scalar(Formula.trace)

    def _determinant(self, part: Phrase) -> Draft:
        return require_square(self._solver, self._operand(part)).to_scalar(Formula.det)

    def _bars(self, part: Phrase) -> Draft:
        return self._between_bars(self._operand(part), part.place)

    def _between_bars(self, operand: Draft, place: TextSpan) -> Draft:
        if operand.is_row or operand.is_column:
            summary = "bars around a scalar or a vector are an absolute value or a length, which is not read"
            raise TextError(Reason.NORM, summary, place)
        self._scope.note("Bars around a matrix are its determinant.")
        return require_square(self._solver, operand).to_scalar(Formula.det)

    def _vec(self, part: Phrase) -> Draft:
        operand = self._operand(part)
        rows = compound([operand.columns, operand.rows], part.place, is_product=True)
        return self._checked(Draft(rows, 1, part.place, lambda: formulas.vec(operand.build())))

    def _reshape(self, part: Phrase) -> Draft:
        entries = self._vec(part)
        rows, columns = map(self._sizes.extent, part.size_operands)
        count = compound([columns, rows], part.place, is_product=True)
        self._solver.require_equal(entries.rows, count, "this changes the number of entries", part.place)
        reshaped = entries.then(lambda column: nodes.Reshape(column, self._size(rows), self._size(columns)))
        return replace(reshaped, rows=rows, columns=columns)

    def _diag(self, part: Phrase) -> Draft:
        operand = self._operand(part)
        if operand.is_row or operand.is_column:
            size = operand.rows if operand.is_column else operand.columns
            return Draft(size, size, part.place, lambda: formulas.diag(operand.build()))
        if part.op is Op.NUMPY_DIAG:
            return replace(require_square(self._solver, operand).then(formulas.diagonal), columns=1)
        if (
            part.operands[0].unbracketed.op is Op.DIAG
        ):  # diag(diag(A)) is a matrix, whatever the inner one is.
            return Draft(operand.rows, operand.rows, part.place, lambda: nodes.Diag(operand.build()))
        columns = self._solver.unknown()

        def column_or_matrix(matrix: Formula) -> Formula:
            return formulas.diagonal(matrix) if self._size(columns) == 1 else nodes.Diag(matrix)

        result = require_square(self._solver, operand).then(column_or_matrix)
        self.open_diagonals.append(replace(result, columns=columns, place=part.place))
        return self.open_diagonals[-1]

    # Logarithms and derivatives.

    def _logarithm_argument(self, part: Phrase) -> Draft:
        operand = self._operand(part)
        if not operand.is_scalar:
            raise TextError(Reason.LOGARITHM, "only the logarithm of a scalar is read", part.place)
        return operand

    def _logarithm(self, part: Phrase) -> Draft:
        (written,) = part.operands
        if written.unbracketed.op is Op.BARS:
            # Only the derivative of this will be taken, and for a scalar s, log |s| has that of log s.
            content = self._operand(written.unbracketed)
            argument = content if content.is_scalar else self._between_bars(content, written.place)
        else:
            argument = self._logarithm_argument(part)
        return argument.then(lambda x: self.logarithms.logarithm(x, part.place))

    def _derivative(self, part: Phrase) -> Draft:
        function, variable = map(self.draft, part.operands)
        if part.operands[1].op is not Op.LETTER or part.operands[1].key not in self._inputs:
            raise TextError(
                Reason.DERIVATIVE, "the variable must be a letter with no definition", variable.place
            )
        if not (function.is_scalar or variable.is_scalar):
            summary = "a derivative of a vector or a matrix by another has several layouts, and is not read"
            raise TextError(Reason.DERIVATIVE, summary, part.place)

        def differentiate() -> Formula:
            formula, symbol = function.build(), variable.build()
            # Papers write dY/dx for a Y that depends on x. Read as a constant, it would give 0 = 0.
            if not self.logarithms.inputs_of(formula) & symbol.symbols.keys():
                raise ambiguity(
                    f"{function.place.brief} may be a constant or depend on {variable.place.brief}; "
                    "define it in where",
                    part.place,
                )
            self._scope.effort.spend(_STEPS_FOR_A_DERIVATIVE * len(nodes.walk([formula])))
            derivative = self.logarithms.derivative(formula, symbol)
            self.derivatives.append(derivative)
            self._scope.note(
                f"The derivative of {function.place.brief} by {symbol}, with the other letters constant, "
                f"is {printing.math_text(derivative)}."
            )
            return derivative

        return replace(function if variable.is_scalar else variable, build=differentiate, number=None)

    # Blocks.

    def _as_block(self, draft: Draft) -> Draft:
        """Turn a number k into k·I, of a size that its neighbours settle. Leave other drafts as they are."""
        number = draft.number
        if number is None:
            return draft
        size = self._solver.unknown()
        self.preferences.append((size, 1))
        return Draft(size, size, draft.place, lambda: formulas.eye(self._size(size)) * number)

    def _block(self, part: Phrase) -> Draft:
        if len({len(row.operands) for row in part.operands}) > 1:
            raise misfit("the rows of this matrix have different numbers of blocks", part.place)
        grid = self._cells(part.operands)
        if any(cell.is_vector for row in grid for cell in row):
            self._use_two_axes(part.place)
        for row in grid:
            for cell, top in zip(row, grid[0], strict=True):
                failure = f"the block {cell.place.brief} cannot line up with its neighbours"
                self._solver.require_equal(row[0].rows, cell.rows, failure, cell.place)
                self._solver.require_equal(top.columns, cell.columns, failure, cell.place)
        rows = compound([row[0].rows for row in grid], part.place, is_product=False)
        columns = compound([cell.columns for cell in grid[0]], part.place, is_product=False)
        return Draft(rows, columns, part.place, lambda: formulas.block([_built(row) for row in grid]))

    def _cells(self, rows: Sequence[Phrase]) -> list[list[Draft]]:
        """Draft the cells. Numbers are blocks k·I, unless all cells are scalars."""
        grid = [[self.draft(cell) for cell in row.operands] for row in rows]
        cells = zip(itertools.chain(*(row.operands for row in rows)), itertools.chain(*grid), strict=True)
        sized = [draft for cell, draft in cells if cell.op is not Op.ZERO or cell.operands]
        if not sized or not all(draft.is_scalar for draft in sized):
            return [[self._as_block(cell) for cell in row] for row in grid]
        zero = number_draft(mpq(0), rows[0].place)
        return [[cell if cell.is_scalar else zero for cell in row] for row in grid]

    def _slice(self, part: Phrase) -> Draft:
        operand = self._operand(part)
        whole = [operand.rows, operand.columns]
        if any(any(self._solver.unknowns_in(extent)) for extent in whole):
            raise misfit(f"to take a part of {operand.place.brief}, declare its shape in where", part.place)
        rows, columns = (
            self._range(written, self._size(extent))
            for written, extent in zip(part.operands[1:], whole, strict=True)
        )
        sliced = operand.then(lambda formula: formula[rows, columns])
        return replace(sliced, rows=rows.stop - rows.start, columns=columns.stop - columns.start)

    def _range(self, written: Phrase, length: Size) -> slice:
        start, stop = (
            default if end.op is Op.OPEN_END else self._size(self._sizes.extent(end, may_be_zero=True))
            for end, default in zip(written.operands, (0, length), strict=True)
        )
        if not (never_negative(stop - start) and never_negative(length - stop)):
            raise misfit(
                f"the range {start}:{stop} does not lie within {length} at every size", written.place
            )
        return slice(start, stop)


def _built(cells: Iterable[Draft]) -> list[Formula]:
    return [cell.build() for cell in cells]


def _inner_product(left: Formula, right: Formula) -> Formula:
    if left.shape[1] == 1:
        return left.T @ right
    return left @ right.T if left.shape[0] == 1 else (left.T @ right).trace()


# ruff: noqa: SLF001 - this table is the class's own.
_RULES: dict[Op, Callable[[ShapeInference, Phrase], Draft]] = {
    Op.LETTER: ShapeInference._letter,
    Op.DEFINED: ShapeInference._defined,
    Op.NUMBER: ShapeInference._number,
    Op.GIVEN: ShapeInference._given,
    Op.IDENTITY: ShapeInference._identity,
    Op.ZERO: ShapeInference._zero,
    Op.ONES: ShapeInference._ones,
    Op.BRACKETS: ShapeInference._operand,
    Op.NEGATIVE: ShapeInference._negative,
    Op.SUM: ShapeInference._sum,
    Op.PRODUCT: ShapeInference._product,
    Op.MATMUL: ShapeInference._matmul,
    Op.ENTRYWISE: ShapeInference._star,
    Op.UNCLEAR_STAR: ShapeInference._star,
    Op.HADAMARD: ShapeInference._hadamard,
    Op.KRONECKER: ShapeInference._kronecker,
    Op.QUOTIENT: ShapeInference._quotient,
    Op.RIGHT_DIVISION: ShapeInference._division,
    Op.LEFT_DIVISION: ShapeInference._division,
    Op.POWER: ShapeInference._power,
    Op.ENTRYWISE_POWER: ShapeInference._power,
    Op.UNCLEAR_POWER: ShapeInference._power,
    Op.TRANSPOSE: ShapeInference._transpose,
    Op.INVERSE: ShapeInference._inverse,
    Op.PSEUDO_INVERSE: ShapeInference._pseudo_inverse,
    Op.ADJUGATE: ShapeInference._adjugate,
    Op.TRACE: ShapeInference._trace,
    Op.DETERMINANT: ShapeInference._determinant,
    Op.BARS: ShapeInference._bars,
    Op.NORM: ShapeInference._norm,
    Op.FROBENIUS_NORM: ShapeInference._norm,
    Op.INNER_PRODUCT: ShapeInference._inner_product,
    Op.OUTER_PRODUCT: ShapeInference._outer_product,
    Op.VEC: ShapeInference._vec,
    Op.RESHAPE: ShapeInference._reshape,
    Op.DIAG: ShapeInference._diag,
    Op.NUMPY_DIAG: ShapeInference._diag,
    Op.LOGARITHM: ShapeInference._logarithm,
    Op.LOGARITHM_ARGUMENT: ShapeInference._logarithm_argument,
    Op.DERIVATIVE: ShapeInference._derivative,
    Op.BLOCK: ShapeInference._block,
    Op.SLICE: ShapeInference._slice,
}
"""The rule for each operation. Rows and ranges are read by the rule of the phrase that holds them."""
