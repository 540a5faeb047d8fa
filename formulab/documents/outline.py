"""What is kept of a document once its markup is read: sections, with their displayed equations and prose."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, field
from typing import NamedTuple


class FileLine(NamedTuple):
    """A line of a file, counted from 1. It prints as `file:line`."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class DocumentNote(NamedTuple):
    """A remark that is about no equation, such as that a file is missing."""

    place: FileLine
    message: str

    def __str__(self) -> str:
        return f"{self.place}: note: {self.message}"


class Directive(NamedTuple):
    """What a comment `% formulab: …` says. One inside a display has its offset there."""

    text: str
    place: FileLine
    offset: int | None = None


class InlineMath(NamedTuple):
    """A formula in running text.

    Attributes:
        lead_in: The prose just before it, back to the last display at most.
        displays_before: How many displays of its section come before it.
    """

    text: str
    place: FileLine
    lead_in: str
    displays_before: int


@dataclass
class DisplayedMath:
    """One piece of displayed mathematics, such as an `align` environment.

    Attributes:
        start: Where it opens.
        lead_in: The prose since the display before, with its formulas between dollar signs.
        environments: The names of the environments around it.
        text: Its LaTeX, with the macros expanded and without the delimiters.
        line_starts: The offsets in `text` at which the source line changes,
        lines: and the line from each of them on.
        directives: The comments that apply to it.
        obstacle: Why it cannot be read, if a macro was refused or it is never closed.
    """

    start: FileLine
    lead_in: str
    environments: tuple[str, ...]
    text: str = ""
    line_starts: list[int] = field(default_factory=list)
    lines: list[FileLine] = field(default_factory=list)
    directives: list[Directive] = field(default_factory=list)
    obstacle: str | None = None

    def place_of(self, offset: int) -> FileLine:
        """Return the source line of a character of the text."""
        index = bisect_right(self.line_starts, offset) - 1
        return self.lines[index] if index >= 0 else self.start


@dataclass
class DocumentSection:
    """A section with its subsections. A definition lasts until its end.

    Attributes:
        displays: Its displayed mathematics.
        inline: The formulas in its prose.
        prose: All its prose, with those formulas between dollar signs.
    """

    displays: list[DisplayedMath] = field(default_factory=list)
    inline: list[InlineMath] = field(default_factory=list)
    prose: str = ""


class Outline(NamedTuple):
    """A whole document. Its first section is what comes before any heading."""

    sections: list[DocumentSection]
    notes: list[DocumentNote]
