"""A position in a text, with the ways to move on from it that the scanner needs."""

from __future__ import annotations

import re

from formulab.text import vocabulary
from formulab.text.refusals import Reason, TextError, TextSpan

COMMAND = re.compile(r"\\([A-Za-z]+|.)", re.DOTALL)
_SPACES = re.compile(r"\s*")
_BRACE_OR_ESCAPE = re.compile(r"\\.|[{}]", re.DOTALL)
_ROUND_BRACKET = re.compile(r"[()]")
_MOST_DECORATIONS = 8  # Accents and fonts in a row, with no braces between them.


class TextCursor:
    """Moves forward through one span of a text."""

    def __init__(self, span: TextSpan) -> None:
        self.span = span
        self.position = span.start

    @property
    def character(self) -> str:
        """The next character, or the empty string at the end."""
        return self.span.source[self.position] if self.position < self.span.end else ""

    def sees(self, pattern: re.Pattern[str] | str) -> re.Match[str] | None:
        """Match a pattern here, without moving."""
        return re.compile(pattern).match(self.span.source, self.position, self.span.end)

    def take(self, pattern: re.Pattern[str] | str) -> re.Match[str] | None:
        """Match a pattern here, and move past it."""
        match = self.sees(pattern)
        if match:
            self.position = match.end()
        return match

    def since(self, start: int) -> TextSpan:
        """Return the span from an earlier position up to here."""
        return self.span.part(start, self.position)

    def argument(self) -> TextSpan:
        r"""Take the argument of a LaTeX command: what is in braces, or else one command or character.

        A font or an accent brings its own argument along, as in `A^\mathsf{T}`.
        """
        self.take(_SPACES)
        start = self.position
        if self.character == "{":
            self._pass_brackets(_BRACE_OR_ESCAPE, "{", "}")
            return self.span.part(start + 1, self.position - 1)
        for _ in range(_MOST_DECORATIONS):
            command = self.take(COMMAND)
            if command is None:
                break
            if command[1] not in vocabulary.FONTS and command[1] not in vocabulary.ACCENTS:
                return self.since(start)
            self.take(_SPACES)
        else:
            raise TextError(Reason.TOO_LARGE, "this has too many accents and fonts", self.since(start))
        if self.character == "{":
            self._pass_brackets(_BRACE_OR_ESCAPE, "{", "}")
        elif self.character in ("", "}"):
            raise TextError(Reason.SYNTAX, "an argument is missing here", self.since(start))
        else:
            self.position += 1
        return self.since(start)

    def round_brackets(self) -> TextSpan:
        """Take the round bracket that opens here, and all up to the one that closes it."""
        start = self.position
        self._pass_brackets(_ROUND_BRACKET, "(", ")")
        return self.since(start)

    def _pass_brackets(self, pattern: re.Pattern[str], opening: str, closing: str) -> None:
        depth = 0
        for match in pattern.finditer(self.span.source, self.position, self.span.end):
            if match[0] == opening:
                depth += 1
            elif match[0] == closing:
                depth -= 1
            if depth == 0:
                self.position = match.end()
                return
        place = self.span.part(self.position, self.position + 1)
        raise TextError(Reason.SYNTAX, f"this {opening} is never closed", place)
