"""From a parsed statement to its formulas: make the inputs, settle all sizes, and build.

The sizes are the most general that fit. But a text that fits only if some matrix is a single row, as
`1 + A` does, was almost surely meant otherwise, and a proof for that case would mislead. It is refused.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cache

from formulab.arguments import position
from formulab.formulas import Formula, eye, nodes, scalar, symbol
from formulab.formulas.dimensions import Dim
from formulab.text import ambiguities, logarithms
from formulab.text.conditions import Quality
from formulab.text.drafts import Draft, require_square
from formulab.text.extents import Extent, ExtentSolver, UnknownExtent, followed, summands
from formulab.text.inference import ShapeInference
from formulab.text.letters import names_by_key
from formulab.text.phrases import Op, Phrase, matrix_phrases
from formulab.text.reading import Interpretation
from formulab.text.refusals import Reason, TextError, ambiguity
from formulab.text.roles import Outlook, RoleFinder
from formulab.text.statement import DeclaredLetter, ParsedStatement
from formulab.text.written_sizes import WrittenSizes

_SYMMETRIC = {Quality.SYMMETRIC, Quality.DEFINITE, Quality.SEMIDEFINITE}
_INVERTIBLE = {Quality.INVERTIBLE, Quality.DEFINITE}
_NEED_NOT_BE_SQUARE = {Quality.MATRIX, Quality.COLUMN, Quality.ROW, Quality.ORTHONORMAL_COLUMNS}
_FRESH_NAMES = "nmkpqrsdl"


class StatementBuilder:
    """Builds the formulas of one statement.

    Args:
        statement: One formula, an equation, or a reduction's formula and its block matrix.
        answer: For a reduction, the block row and column of the inverse that holds the formula.
    """

    def __init__(self, statement: ParsedStatement, answer: tuple[int, int] | None = None) -> None:
        self._answer = answer
        self._statement = statement
        self._scope = statement.scope
        if statement.is_equation and logarithms.is_between_logarithms(statement.formulas):
            statement.formulas = [logarithms.exponentiated(side) for side in statement.formulas]
            self._scope.note("Both sides are logarithms, so their arguments are compared.")
        self._solver = ExtentSolver(self._scope.effort)
        self._sizes = WrittenSizes(statement, self._solver)
        self._outlooks = RoleFinder(statement, self._sizes.keys).outlooks()
        ambiguities.check_letters(statement, self._outlooks, self._sizes.keys)
        self._first_uses: dict[str, Phrase] = {}
        for use in matrix_phrases(statement.roots):
            if use.op is Op.DEFINED or use.key in self._outlooks:
                self._first_uses.setdefault(use.key, use)
        self._names = names_by_key(x for x in statement.letters if x.key in self._first_uses)
        self._inputs = {key: self._input(key) for key in self._outlooks}
        self._inference = ShapeInference(self._scope, self._solver, self._sizes, self._inputs)

    def build(self) -> Interpretation:
        """Return the formulas, with how each letter was read."""
        inference = self._inference
        sides = self._statement.formulas
        drafts = inference.equation(*sides) if self._statement.is_equation else [*map(inference.draft, sides)]
        if self._answer:
            self._fit_answer(drafts[0], drafts[1], sides[1], *self._answer)
        assumed = [inference.equation(*pair) for pair in self._statement.equations]
        for key, draft in inference.defined.items():
            self._apply_declaration(key, draft)
        self._settle_sizes()

        formulas = tuple(draft.build() for draft in drafts)
        assume = [(left.build(), right.build()) for left, right in assumed]
        written = [*formulas, *itertools.chain(*assume)]
        inference.logarithms.refuse_any(written)
        assume += self._promised_equations(written)
        self._note_unused_declarations()
        inputs = {self._names[key]: draft.build() for key, draft in self._inputs.items()}
        return Interpretation(
            formulas=formulas,
            assume=tuple(assume),
            inputs=inputs | nodes.symbols_of(self._statement.given),
            definitions={self._names[key]: draft.build() for key, draft in inference.defined.items()},
            spellings={self._names[key]: use.place.text for key, use in self._first_uses.items()},
            notes=tuple(self._scope.notes),
            derivatives=frozenset(inference.derivatives),
        )

    def _fit_answer(self, formula: Draft, matrix: Draft, grid: Phrase, row: int, column: int) -> None:
        """Make N square, and give the marked block of its inverse the formula's shape."""
        heights = summands(matrix.rows, len(grid.operands))
        widths = summands(matrix.columns, len(grid.operands[0].operands))
        failure = f"block ({row}, {column}) of the inverse cannot have the shape of the formula"
        # The block rows of N⁻¹ are the block columns of N, and the other way round.
        width = widths[position(row, len(widths), "block row")]
        height = heights[position(column, len(heights), "block column")]
        self._solver.require_equal(formula.rows, width, failure, formula.place)
        self._solver.require_equal(formula.columns, height, failure, formula.place)
        require_square(self._solver, matrix)

    # Inputs and their declarations.

    def _qualities(self, key: str) -> set[Quality]:
        declared = self._statement.declared.get(key)
        return declared.qualities if declared else set()

    def _has_declared_shape(self, key: str) -> bool:
        declared = self._statement.declared.get(key)
        return declared is not None and (bool(declared.shapes) or declared.symbol is not None)

    def _input(self, key: str) -> Draft:
        declared = self._statement.declared.get(key)
        if declared and (given := declared.symbol) is not None:
            return Draft(*given.shape, declared.place, lambda: given)
        outlook = self._outlooks[key]
        rows = self._solver.unknown() if outlook.is_tall else 1
        columns = self._solver.unknown() if outlook.is_wide else 1
        qualities = self._qualities(key)

        def build() -> Formula:
            if (
                outlook is Outlook.SCALAR
                and not self._has_declared_shape(key)
                and Quality.ORTHOGONAL not in qualities
            ):
                return scalar(self._names[key])
            return symbol(
                self._names[key],
                self._solver.value(rows),
                self._solver.value(columns),
                diagonal=Quality.DIAGONAL in qualities,
                symmetric=bool(qualities & _SYMMETRIC),
                orthogonal=Quality.ORTHOGONAL in qualities,
            )

        draft = Draft(rows, columns, self._first_uses[key].place, cache(build))
        self._apply_declaration(key, draft)
        return draft

    def _apply_declaration(self, key: str, draft: Draft) -> None:
        declared = self._statement.declared.get(key)
        if declared is None:
            return
        failure = f"{self._names[key]} cannot have the shape that is declared for it"
        for extent, wanted in self._declared_extents(declared, draft):
            self._solver.require_equal(extent, wanted, failure, declared.place)
        if declared.qualities - _NEED_NOT_BE_SQUARE:
            require_square(self._solver, draft)

    def _declared_extents(self, declared: DeclaredLetter, draft: Draft) -> Iterator[tuple[Extent, Extent]]:
        for shape in declared.shapes:
            rows, columns, *_ = [*map(self._sizes.extent, shape), 1]
            yield draft.rows, rows
            yield draft.columns, columns
        if declared.qualities & {Quality.SCALAR, Quality.COLUMN}:
            yield draft.columns, 1
        if declared.qualities & {Quality.SCALAR, Quality.ROW}:
            yield draft.rows, 1

    def _promised_equations(self, written: list[Formula]) -> Iterator[tuple[Formula, Formula]]:
        """Yield an assumption for each quality that an input cannot promise by itself."""
        inverted = {node.operand for node in nodes.walk(written) if isinstance(node, nodes.Inverse)}
        for key, draft in (self._inputs | self._inference.defined).items():
            qualities = self._qualities(key)
            x = draft.build()
            identity = eye(x.shape[0])
            if qualities & {Quality.DEFINITE, Quality.SEMIDEFINITE}:
                used = "symmetric and invertible" if Quality.DEFINITE in qualities else "symmetric"
                self._scope.note(
                    f"{self._names[key]} is taken to be {used}; that it is positive is not used."
                )
            if qualities & _INVERTIBLE and x not in inverted:
                yield x.inv() @ x, identity
            if Quality.SKEW_SYMMETRIC in qualities:
                yield x.T, -x
            if Quality.IDEMPOTENT in qualities:
                yield x @ x, x
            if Quality.ORTHONORMAL_COLUMNS in qualities:
                yield x.T @ x, eye(x.shape[1])
            if key in self._inputs:
                continue
            if qualities & _SYMMETRIC:
                yield x.T, x
            if Quality.ORTHOGONAL in qualities:
                yield x.T @ x, identity
            if Quality.DIAGONAL in qualities:
                yield x, nodes.Diag(x)

    def _note_unused_declarations(self) -> None:
        for key, declared in self._statement.declared.items():
            if key not in self._first_uses and declared.qualities - {Quality.SCALAR}:
                self._scope.note(f"{declared.letter.without_fonts} is declared, but is not in the text.")

    # Sizes.

    def _settle_sizes(self) -> None:
        solver = self._solver
        self._settle_diagonals()
        solver.settle_waiting()
        of_inputs = [extent for x in self._inputs.values() for extent in (x.rows, x.columns)]
        of_constants = [extent for x in self._inference.constants for extent in (x.rows, x.columns)]
        self._apply_preferences(general={followed(extent) for extent in of_inputs + of_constants})
        solver.finish()
        if solver.matched_in_order:
            self._scope.note("Where the text leaves it open, blocks and Kronecker factors match in order.")
        self._check_none_collapsed()
        self._place_length_of_ones()
        self._name_free_sizes(of_inputs, of_constants)

    def _apply_preferences(self, general: set[Extent]) -> None:
        """Give numbers and zeros their usual sizes, unless those are `general`: of a letter, an I or a 1."""
        for extent, preferred in self._inference.preferences:
            unknown = followed(extent)
            if not isinstance(unknown, UnknownExtent) or unknown in general:
                continue
            if unknown not in self._solver.unknowns_in(preferred):
                unknown.bound = preferred

    def _settle_diagonals(self) -> None:
        """Make each `diag(A)` a matrix, unless the text needs a column."""
        for draft in self._inference.open_diagonals:
            if not draft.is_column:
                require_square(self._solver, draft)
            which = "column" if draft.is_column else "diagonal matrix"
            self._scope.note(f"{draft.place.brief} is a {which}.")

    def _check_none_collapsed(self) -> None:
        for key, draft in self._inputs.items():
            outlook = self._outlooks[key]
            lost_rows = outlook.is_tall and self._solver.value(draft.rows) == 1
            lost_columns = outlook.is_wide and self._solver.value(draft.columns) == 1
            if self._has_declared_shape(key) or not (lost_rows or lost_columns):
                continue
            shape = "a single row" if lost_rows else "a single column"
            if draft.is_scalar:
                shape = "a scalar"
            raise ambiguity(
                f"the text fits only if {self._names[key]} is {shape}. If it is, declare that in where; "
                "if not, look for a missing transpose, a number that should be I, or an undeclared vector",
                draft.place,
            )

    def _place_length_of_ones(self) -> None:
        """Let the n in (1/n) 1 1ᵀ be the length of the columns of ones."""
        use = self._sizes.length_of_ones
        if use is None:
            return
        lengths = {followed(x.rows) for x in self._inference.constants if x.is_column}
        length = lengths.pop() if len(lengths) == 1 else None
        if not isinstance(length, UnknownExtent):
            raise ambiguity(
                rf"{use.key} may be the length of a 1; write \mathbf{{1}}_{use.key}, or declare it a scalar",
                use.place,
            )
        length.bound = Dim({use.key: 1})
        self._scope.note(f"{use.key} is the length of the column of ones.")

    def _name_free_sizes(self, of_inputs: list[Extent], of_constants: list[Extent]) -> None:
        solver = self._solver
        in_inputs = dict.fromkeys(x for extent in of_inputs for x in solver.unknowns_in(extent))
        in_constants = dict.fromkeys(x for extent in of_constants for x in solver.unknowns_in(extent))
        self._place_loose_exponents(list(in_inputs | in_constants))
        taken = {*self._sizes.names.values(), *self._sizes.loose, *self._names.values()}
        numbered = (f"n{number}" for number in itertools.count(1))
        fresh = (name for name in itertools.chain(_FRESH_NAMES, numbered) if name not in taken)
        for unknown in in_inputs | in_constants:
            if unknown.bound is None:
                unknown.bound = Dim({next(fresh): 1})
            if unknown not in in_inputs:
                self._scope.note(
                    f"No letter settles the size of some I or 1, so it is any size {unknown.bound}."
                )
        for unknown in solver.free():  # What is left is in numbers and zeros only.
            unknown.bound = 1

    def _place_loose_exponents(self, free: list[UnknownExtent]) -> None:
        """Let the n in cⁿ be the one size of the text that has no name."""
        for key, (exponent, use) in self._sizes.loose.items():
            if len(free) != 1 or len(self._sizes.loose) != 1 or self._sizes.names:
                summary = (
                    f"it is not clear which size {key} is; declare a shape in where, such as 'A: {key}×{key}'"
                )
                raise TextError(Reason.POWER, summary, use.place)
            exponent.bound = free[0].bound = Dim({key: 1})
            self._scope.note(f"{key} is the size of the matrices.")
