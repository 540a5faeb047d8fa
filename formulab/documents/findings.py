"""What checking a document finds, as data and as a report in the style of a compiler."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from formulab.documents.outline import DocumentNote
from formulab.verification import Verdict

_INDENT = "    "
_SHOWN_REPAIRS = 3
_LONGEST_EXCERPT = 100  # Characters of an equation that the report quotes.


class EquationStatus(StrEnum):
    """What became of an equation. docs/documents.md describes each."""

    PROVED = "proved"
    PROBABLE = "probable"
    DEFINITION = "definition"
    CONDITIONAL = "conditional"
    SKIPPED = "skipped"
    SLIP = "slip"


@dataclass(frozen=True, repr=False)
class DocumentFinding:
    """One equation of a document, or one link of a chain. It prints as its lines of the report.

    Attributes:
        file: The file that it is in.
        line: The line of its equals sign, counted from 1.
        status: `"proved"`, `"probable"`, `"definition"`, `"slip"`, `"conditional"` or `"skipped"`.
        text: Its LaTeX, with the macros expanded.
        verdict: What `verify` said of it, or `None` if it was not asked.
        reason: A few words on the status, such as the repair of a slip or why it was skipped.
        repairs: A sentence for each true claim that is one edit or one promise away.
        reading: The claim as it was read, and then what each letter was taken for.
        is_required: Whether a comment asks for it to be proved.
    """

    file: str
    line: int
    status: str
    text: str
    verdict: Verdict | None = None
    reason: str = ""
    repairs: tuple[str, ...] = ()
    reading: tuple[str, ...] = ()
    is_required: bool = False

    @property
    def fails(self) -> bool:
        """Whether it is a slip, or had to be proved and was not."""
        if self.is_required:
            return self.status not in (EquationStatus.PROVED, EquationStatus.DEFINITION)
        return self.status == EquationStatus.SLIP

    def __repr__(self) -> str:
        headline = f"{self.file}:{self.line}: {self.status}"
        if self.reason:
            headline += f": {self.reason}"
        details = list(self.reading)
        if not details and self.fails:
            details.append(_excerpt(self.text))
        if self.status == EquationStatus.SLIP:
            details += self.repairs[:_SHOWN_REPAIRS]
        if self.is_required and self.fails:
            details.append("Its comment asks for a proof.")
        return "\n".join([printable(headline), *(_INDENT + printable(line) for line in details)])


class DocumentReport(list[DocumentFinding]):
    """The findings of a document, in its order. It prints as the command's report.

    Attributes:
        notes: Remarks that are about no equation, such as that a file is missing.
    """

    def __init__(self, findings: Iterable[DocumentFinding] = (), notes: Iterable[DocumentNote] = ()) -> None:
        super().__init__(findings)
        self.notes = list(notes)

    def summary(self) -> str:
        """Count the findings by status."""
        if not self:
            return "No displayed equation was found."
        counts = Counter(finding.status for finding in self)
        parts = [_counted(counts[status], status) for status in EquationStatus if counts[status]]
        if not counts[EquationStatus.SLIP]:
            parts.append("no slip")
        summary = f"{_counted(len(self), 'equation')}: {', '.join(parts)}."
        if unproved := sum(finding.is_required and finding.fails for finding in self):
            summary += f" Not proved: {_counted(unproved, 'commented equation')}."
        return summary

    def __repr__(self) -> str:
        notes = [printable(str(note)) for note in self.notes]
        return "\n".join([*notes, *map(repr, self), self.summary()])


def _counted(count: int, word: str) -> str:
    is_noun = word.endswith(("equation", EquationStatus.DEFINITION, EquationStatus.SLIP))
    return f"{count} {word}s" if is_noun and count != 1 else f"{count} {word}"


def _excerpt(text: str) -> str:
    return text if len(text) <= _LONGEST_EXCERPT else text[:_LONGEST_EXCERPT] + "…"


def internal_error(error: Exception) -> str:
    """Describe an error that we did not raise on purpose, in one line."""
    return f"an internal error ({type(error).__name__}: {error})"


def printable(message: str) -> str:
    """Escape control characters. A message can quote a file, which must not steer the terminal."""
    return "".join(x if x.isprintable() else x.encode("unicode_escape").decode() for x in message)
