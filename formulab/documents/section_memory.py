"""What a section has said so far: its definitions, its letters, and equations that later ones may rest on."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from formulab.documents.outline import FileLine, InlineMath
from formulab.text import Head, Relation, TextDefinition, definition_head, letter_keys, split_chain

_MOST_FACTS = 4
"""So many stated equations are tried as the explanation of one false claim."""


class StatedFact(NamedTuple):
    """An equation that the document states and that is no identity, such as a hypothesis."""

    lhs: str
    rhs: str
    place: FileLine
    letters: frozenset[str]


class _DefinedName(NamedTuple):
    definition: TextDefinition
    letters: set[str]  # The keys of those in its body.


class SectionMemory:
    """The state of one section, at the equation that is being checked. Letters are known by their keys."""

    def __init__(self, inline: Iterable[InlineMath]) -> None:
        self._defined: dict[str, _DefinedName] = {}
        self._seen: set[str] = set()
        self._facts: list[StatedFact] = []
        for formula in inline:
            for left, relation, right in split_chain(formula.text).links():
                if relation is not Relation.OTHER:
                    self.add_fact(left.text, right.text, formula.place)

    def see(self, text: str) -> None:
        """Record that the letters of a displayed formula have occurred."""
        self._seen |= letter_keys(text, latex=True)

    def has_seen(self, head: Head) -> bool:
        """Tell whether a name has occurred in an earlier display."""
        return head.key in self._seen

    def is_defined(self, head: Head) -> bool:
        """Tell whether a name has a definition."""
        return head.key in self._defined

    def repeats(self, head: Head, body: str) -> bool:
        """Tell whether a name is already defined as this very text."""
        defined = self._defined.get(head.key)
        return defined is not None and "".join(defined.definition.body.split()) == "".join(body.split())

    def letters_behind(self, *texts: str) -> set[str]:
        """Return the letters of some formulas, and those of the definitions that they use, at any depth."""
        letters = {key for text in texts for key in letter_keys(text, latex=True)}
        waiting = list(letters)
        while waiting:
            if defined := self._defined.get(waiting.pop()):
                waiting += defined.letters - letters
                letters |= defined.letters
        return letters

    def definitions_for(self, *texts: str) -> list[TextDefinition]:
        """Return the definitions that some formulas need."""
        needed = self.letters_behind(*texts)
        return [defined.definition for key, defined in self._defined.items() if key in needed]

    def define(self, head: Head, definition: TextDefinition) -> None:
        """Give a name its meaning for the rest of the section."""
        if self.is_defined(head):
            self.forget(head)
        letters = letter_keys(definition.body, latex=True) - set(head.parameters)
        self._defined[head.key] = _DefinedName(definition, letters)

    def forget(self, head: Head) -> None:
        """Drop the definition of a name that changes its value, and those that use the old value."""
        self._defined = {
            key: defined
            for key, defined in self._defined.items()
            if key != head.key and head.key not in defined.letters
        }

    def add_fact(self, lhs: str, rhs: str, place: FileLine) -> None:
        """Record an equation that the document states."""
        letters = letter_keys(lhs, latex=True) | letter_keys(rhs, latex=True)
        if letters:
            self._facts.append(StatedFact(lhs, rhs, place, frozenset(letters)))

    def facts_about(self, lhs: str, rhs: str, place: FileLine) -> list[StatedFact]:
        """Return the nearest stated equations that restrict the letters of a claim.

        One does if it has no other letters, or if it says what one of them stands for.
        """
        letters = self.letters_behind(lhs, rhs)
        relevant = []
        for fact in self._facts:
            head = definition_head(fact.lhs, latex=True)
            if fact.letters <= letters or (head is not None and head.key in letters):
                relevant.append(fact)
        relevant.sort(key=lambda fact: (fact.place.file != place.file, abs(fact.place.line - place.line)))
        return relevant[:_MOST_FACTS]
