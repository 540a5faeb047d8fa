"""How the reader refuses a text: with a reason that programs can test, and the place marked.

The limits on length, nesting and work are here too. Together they make every refusal quick.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import Any, NamedTuple

from formulab.errors import ParseError, ShapeError

LONGEST_TEXT = 20_000
"""Characters in one text, and in one `where`. A displayed equation seldom has a thousand."""
DEEPEST_NESTING = 50
"""Brackets and definitions inside each other. Each level takes several frames of Python's stack."""
MOST_STEPS = 200_000
"""Steps in one reading. Definitions and Kronecker products let a short text stand for a huge formula."""

_CONTEXT = 35  # Characters shown on each side of the place.


class Reason(StrEnum):
    """Why a text was refused. Each value completes the sentence "It has …"."""

    INEQUALITY = "an inequality"
    RELATION = "a relation other than equality"
    INDEX_SUM = "an index sum"
    DOTS = "dots"
    CONJUGATE = "a conjugate"
    FUNCTION = "an unknown function"
    ENTRY = "an entry or a submatrix"
    POWER = "a root or a symbolic power"
    NORM = "a norm or an absolute value"
    LOGARITHM = "a logarithm"
    DERIVATIVE = "a derivative that cannot be taken"
    PROSE = "words"
    AMBIGUOUS = "an ambiguity"
    SHAPES = "shapes that do not fit"
    UNSUPPORTED = "unsupported notation"
    SYNTAX = "a syntax error"
    CONDITION = "a condition that cannot be read"
    TOO_LARGE = "too much to read"


class TextSpan(NamedTuple):
    """The characters of `source` from `start` up to `end`."""

    source: str
    start: int
    end: int

    @classmethod
    def whole(cls, source: str) -> TextSpan:
        """Return the span of all of a text."""
        return cls(source, 0, len(source))

    @property
    def text(self) -> str:
        """The characters."""
        return self.source[self.start : self.end]

    @property
    def brief(self) -> str:
        """The characters, shortened for a message."""
        text = " ".join(_printable(self.text).split())
        return text if len(text) <= _CONTEXT else text[:_CONTEXT] + "…"

    def part(self, start: int, end: int) -> TextSpan:
        """Return another span of the same source."""
        return TextSpan(self.source, start, end)

    def through(self, last: TextSpan) -> TextSpan:
        """Extend the span to the end of a later one. One in another source, a definition's, adds nothing."""
        return self.part(self.start, max(self.end, last.end)) if last.source is self.source else self

    def marked(self) -> str:
        """Return the text around the span, and under it a line that marks the span."""
        end = min(self.end, self.start + _CONTEXT)
        before = self.source[max(self.start - _CONTEXT, 0) : self.start]
        if self.start > _CONTEXT:
            before = "…" + before
        after = self.source[self.start : end + _CONTEXT]
        if end + _CONTEXT < len(self.source):
            after += "…"
        marks = "^" * max(end - self.start, 1)
        return f"    {_printable(before + after)}\n    {' ' * len(before)}{marks}"


def _printable(text: str) -> str:
    """Blank out line breaks, and whatever else a terminal would act on."""
    return "".join(character if character.isprintable() else " " for character in text)


class TextError(ParseError):
    """A formula's text that cannot be read, or can be read in two ways.

    Attributes:
        reason: The kind of obstacle.
        summary: The message without the excerpt.
        place: Where the obstacle is.
    """

    def __init__(self, reason: Reason, summary: str, place: TextSpan) -> None:
        super().__init__(f"{summary}\n{place.marked()}")
        self.reason = reason
        self.summary = summary
        self.place = place

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.reason, self.summary, self.place)


class TextShapeError(TextError, ShapeError):
    """A text that no shapes fit."""


def ambiguity(summary: str, place: TextSpan) -> TextError:
    """Return the error for a text with two readings. The summary must say how to choose one."""
    return TextError(Reason.AMBIGUOUS, summary, place)


def misfit(summary: str, place: TextSpan) -> TextError:
    """Return the error for shapes that do not fit."""
    return TextShapeError(Reason.SHAPES, summary, place)


def check_length(source: str) -> None:
    """Refuse a text that is too long, before any work is done on it."""
    if len(source) > LONGEST_TEXT:
        summary = f"the text has {len(source):,} characters, and at most {LONGEST_TEXT:,} are read"
        raise TextError(Reason.TOO_LARGE, summary, TextSpan(source, LONGEST_TEXT, LONGEST_TEXT + 1))


class ReadingEffort:
    """Counts the steps and the nesting of one reading, and refuses the text when either is too much."""

    def __init__(self, text: TextSpan) -> None:
        self._text = text
        self._steps = 0
        self._depth = 0

    def spend(self, steps: int = 1) -> None:
        """Count some steps."""
        self._steps += steps
        if self._steps > MOST_STEPS:
            summary = "written out, this text is too large to read; build the formula in Python"
            raise TextError(Reason.TOO_LARGE, summary, self._text)

    @contextmanager
    def nested(self, place: TextSpan) -> Iterator[None]:
        """Count one more level of nesting, for the length of a `with` block."""
        if self._depth >= DEEPEST_NESTING:
            raise TextError(Reason.TOO_LARGE, f"this is nested over {DEEPEST_NESTING} levels deep", place)
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
