"""A position in a run of tokens, and the errors for a token that the grammar does not expect there."""

from __future__ import annotations

from formulab.text.refusals import Reason, TextError, TextSpan
from formulab.text.scope import ReadingScope, ScannedText
from formulab.text.tokens import BRACKETS, TextToken, TokenKind


class TokenStream:
    """The base of the parser. Past the last token it sees `_end`, a sign that matches nothing.

    Args:
        text: The tokens.
        place: Where they come from. Its end is marked if there are none.
        scope: Counts the work.
    """

    def __init__(self, text: ScannedText, place: TextSpan, scope: ReadingScope) -> None:
        self._tokens = text.tokens
        self._style = text.style
        self._scope = scope
        self._index = 0
        last = text.tokens[-1].place if text.tokens else place
        self._end = TextToken(TokenKind.SIGN, last.part(last.end, last.end), "the end")

    def _peek(self, ahead: int = 0) -> TextToken:
        index = self._index + ahead
        return self._tokens[index] if 0 <= index < len(self._tokens) else self._end

    def _next(self) -> TextToken:
        token = self._peek()
        self._index += 1
        self._scope.effort.spend()
        return token

    def _accept(self, *signs: str) -> TextToken | None:
        """Take the next token if it is one of these signs."""
        return self._next() if self._peek().is_sign(*signs) else None

    def _since(self, first: TextToken) -> TextSpan:
        """Return the place from a token up to the last one that was taken."""
        return first.place.through(self._peek(-1).place)

    def _unexpected(self) -> TextError:
        token = self._peek()
        if token is self._end:
            return TextError(Reason.SYNTAX, "a formula is missing here", token.place)
        if token.is_sign("=", ":="):
            return TextError(Reason.SYNTAX, "an equals sign cannot stand here", token.place)
        if token.is_sign("∂"):
            summary = r"a differential is not read; write \frac{\partial f}{\partial X}"
            return TextError(Reason.DERIVATIVE, summary, token.place)
        return TextError(Reason.SYNTAX, f"{token.place.brief} was not expected here", token.place)

    def _close(self, opening: TextToken, *closing: str) -> None:
        """Take the sign that closes a bracket, or refuse the text."""
        if not self._accept(*closing):
            if self._peek() is self._end or self._peek().is_sign("=", *BRACKETS.values()):
                raise TextError(Reason.SYNTAX, f"this {opening.place.brief} is never closed", opening.place)
            raise self._unexpected()

    def _closing_index(self) -> int:
        """Return the index of the token that closes the next one."""
        depth = 0
        for index in range(self._index, len(self._tokens)):
            if self._tokens[index].is_sign(*BRACKETS):
                depth += 1
            elif self._tokens[index].is_sign(*BRACKETS.values()):
                depth -= 1
            if depth == 0:
                return index
        return len(self._tokens)
