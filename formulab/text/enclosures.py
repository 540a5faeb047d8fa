r"""The part of the grammar that reads what is enclosed: brackets, bars, norms, lists and matrices.

The same sign can mean several things here. Square brackets group in LaTeX, hold a matrix in MATLAB and a
list in Python. A bar `|` both opens and closes, so inside bars it is taken to close.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from formulab.text import functions
from formulab.text.phrases import Op, Phrase, phrase
from formulab.text.refusals import Reason, TextError, TextSpan, ambiguity
from formulab.text.scope import LetterBeforeBracket, ReadingScope, ScannedText
from formulab.text.token_stream import TokenStream
from formulab.text.tokens import BRACKETS, OPERANDS, Gap, TextToken, TokenKind

GROUPING = ("(", "[", "{")
"""The brackets that can hold the arguments of a function."""
_NORMS = {"": Op.NORM, "2": Op.NORM, "F": Op.FROBENIUS_NORM}


class EnclosureParser(TokenStream, ABC):
    """Parses enclosures. The formulas in them are left to the subclass in `grammar.py`."""

    def __init__(self, text: ScannedText, place: TextSpan, scope: ReadingScope) -> None:
        super().__init__(text, place, scope)
        self._enclosing = ""  # The opening sign of the innermost bracket.
        self._letter_before: dict[int, Phrase] = {}  # By the index of a bracket that follows it.

    @abstractmethod
    def _sum(self) -> Phrase:
        """Parse a formula, up to the first token that cannot continue it."""

    def _starts_factor(self) -> bool:
        token = self._peek()
        if token.is_sign("|", "‖"):
            return self._enclosing not in ("|", "‖", "||")
        return token.kind in (*OPERANDS, TokenKind.FUNCTION) or token.is_sign(*BRACKETS, "∇", "∂")

    def _starts_matlab_cell(self) -> bool:
        """Tell whether a space ends a cell here, as in MATLAB's `[A B]` and `[A -B]`."""
        if not (self._style.is_matlab and self._enclosing == "[" and self._peek().gap is not Gap.NONE):
            return False
        return self._starts_factor() or (self._peek().is_sign("+", "-") and self._peek(1).gap is Gap.NONE)

    def _call_arguments(self) -> list[Phrase]:
        """Parse a list in brackets."""
        opening = self._accept(*GROUPING)
        if opening is None:
            raise self._unexpected()
        if self._accept(BRACKETS[opening.text]):
            return []
        outer, self._enclosing = self._enclosing, "("
        arguments = [self._sum()]
        while self._accept(","):
            arguments.append(self._sum())
        self._close(opening, BRACKETS[opening.text])
        self._enclosing = outer
        return arguments

    def _enclosed(self) -> Phrase:
        letter = self._letter_before.get(self._index)
        has_script = self._peek(-1).letter is None
        opening = self._next()
        outer, self._enclosing = self._enclosing, opening.text
        if opening.is_sign("|") and self._peek().is_sign("|") and self._peek().gap is Gap.NONE:
            self._next()
            self._enclosing = "||"
        result = self._content(opening)
        self._enclosing = outer
        if letter:
            found = LetterBeforeBracket(letter, result, opening.gap, has_script)
            self._scope.letters_before_brackets.append(found)
        return result

    def _content(self, opening: TextToken) -> Phrase:
        """Parse what an opening sign encloses, and the closing sign."""
        sign = self._enclosing
        if sign in ("[", "begin"):
            return self._grid(opening)
        content = self._sum()
        if sign == "⟨":
            self._close(opening, ",")
            second = self._sum()
            self._close(opening, "⟩")
            return phrase(Op.INNER_PRODUCT, self._since(opening), content, second)
        if sign in ("|", "left|"):
            self._close(opening, "|", "right|")
            return phrase(Op.BARS, self._since(opening), content)
        if sign in ("‖", "left‖", "||"):
            if sign == "||":
                self._close(opening, "|")
            self._close(opening, "|" if sign == "||" else "‖", "right‖")
            return self._norm(content, opening)
        if sign == "(" and self._style.is_python and self._peek().is_sign(","):
            return self._tuple(content, opening)
        self._close(opening, BRACKETS[sign])
        return phrase(Op.BRACKETS, self._since(opening), content)

    def _tuple(self, first: Phrase, opening: TextToken) -> Phrase:
        """Parse the rest of a Python tuple. It is read as a list is."""
        items = [first]
        while self._accept(","):
            items.append(self._sum())
        self._close(opening, ")")
        return functions.nested_lists_as_grid(phrase(Op.ROW, self._since(opening), *items))

    def _norm(self, content: Phrase, opening: TextToken) -> Phrase:
        which = self._next().text if self._peek().kind is TokenKind.SUBSCRIPT else ""
        if which not in _NORMS:
            summary = "only the Euclidean and the Frobenius norm are read"
            raise TextError(Reason.NORM, summary, self._since(opening))
        return phrase(_NORMS[which], self._since(opening), content)

    def _grid(self, opening: TextToken) -> Phrase:
        """Parse a LaTeX matrix, or square brackets. Around one cell, those may only group."""
        is_environment = opening.text == "begin"
        next_cell, next_row = ("&", "\\\\") if is_environment else (",", ";")
        closing = BRACKETS[opening.text]
        rows: list[list[Phrase]] = [[]]
        while True:
            rows[-1].append(self._cell(is_environment))
            ends_line = (
                self._style.is_matlab and self._peek().gap is Gap.WIDE and not self._peek().is_sign(",")
            )
            if self._accept(next_row) or ends_line:
                if self._peek().is_sign(closing):
                    break
                rows.append([])
            elif not (self._accept(next_cell) or self._starts_matlab_cell()):
                break
        self._close(opening, closing)
        place = self._since(opening)
        row_phrases = [phrase(Op.ROW, place, *row) for row in rows]
        if self._style.is_python and not is_environment and len(rows) == 1:
            return functions.nested_lists_as_grid(row_phrases[0])
        if len(rows) == len(rows[0]) == 1:
            return phrase(Op.BRACKETS, place, rows[0][0])
        if not is_environment and not self._style.is_code:
            self._check_inline_grid(rows, place)
        return phrase(Op.BLOCK, place, *row_phrases)

    def _cell(self, is_environment: bool) -> Phrase:
        if is_environment and self._peek().is_sign("&", "\\\\", "end"):
            self._scope.note("An empty block is zero.")
            return Phrase(Op.ZERO, self._peek().place)
        return self._sum()

    def _check_inline_grid(self, rows: Sequence[Sequence[Phrase]], place: TextSpan) -> None:
        """Refuse `[A, B]` in LaTeX, and a `[A B; C D]` that is not surely MATLAB or surely not."""
        if self._style.is_latex and len(rows) == 1:
            raise ambiguity("this may be a row of blocks or a commutator; write a bmatrix, or AB - BA", place)
        cells = [row[0] for row in rows]
        has_spaces = all(len(cell.place.text.split()) > 1 for cell in cells)
        is_column_of_products = all(len(row) == 1 for row in rows) and all(
            cell.op is Op.PRODUCT or (cell.op is Op.NEGATIVE and cell.operands[0].op is Op.PRODUCT)
            for cell in cells
        )
        if has_spaces and is_column_of_products and place.source.isascii() and not self._style.was_named:
            raise ambiguity("these spaces may multiply or separate blocks; write commas, or ·", place)
