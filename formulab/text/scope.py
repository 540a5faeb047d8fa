"""What the grammar knows beyond one run of tokens, and what it reports back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from formulab.text.phrases import Phrase
from formulab.text.refusals import ReadingEffort
from formulab.text.styles import TextStyle
from formulab.text.tokens import Gap, TextToken


class ScannedText(NamedTuple):
    """The tokens of one formula, with its notation."""

    tokens: tuple[TextToken, ...]
    style: TextStyle


class Meaning(NamedTuple):
    """What a defined letter stands for.

    Attributes:
        parameters: The keys of its parameters, if it is a function such as `G(A, B)`.
        body: Scans the definition. It is called only if the letter is used.
    """

    parameters: tuple[str, ...]
    body: Callable[[], ScannedText]


class LetterBeforeBracket(NamedTuple):
    """Something like `f(x)`. It was parsed as a product, and `ambiguities.py` checks that later."""

    letter: Phrase
    bracket: Phrase
    gap: Gap
    has_script: bool = False  # As in `A^T(t)`.


@dataclass
class ReadingScope:
    """The state of one reading.

    Attributes:
        effort: Counts the work.
        meanings: The definitions, by key.
        bodies: Those that were parsed. One that is being parsed is `None`.
        notes: Sentences for the user, on readings that were chosen. A dictionary keeps each once.
        letters_before_brackets: Products that may be function calls.
        italic_transposes: Each `^T`, which is in doubt if T is a letter of the text.
    """

    effort: ReadingEffort
    meanings: dict[str, Meaning] = field(default_factory=dict)
    bodies: dict[str, Phrase | None] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)
    letters_before_brackets: list[LetterBeforeBracket] = field(default_factory=list)
    italic_transposes: list[TextToken] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        """Record a reading that was chosen."""
        self.notes[sentence] = None
