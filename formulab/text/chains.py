"""Cut a chain such as `a = b = c` at its relations, without reading its sides.

Cutting never fails, so one side that cannot be read does not hide the others.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from formulab.text import vocabulary
from formulab.text.refusals import TextSpan

_PIECE = re.compile(
    r"""(?P<environment>\\(?P<edge>begin|end)\s*\{(?P<name>[A-Za-z]*)\*?\})
      | (?P<labelled>\\(?:overset|stackrel)\s*(?P<label>\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}|\\[A-Za-z]+)
            \s*(?:\{\s*=\s*\}|=))
      | (?P<negated>\\(?:center)?not\s*(?:=|\{=\}|\\[A-Za-z]+))
      | (?P<skipped>%[^\n]*|\\(?:left|right|[Bb]igg?[lr]?)\s*[<>]|\\[()\[\]])
      | \\[A-Za-z]+ | \\. | [!~<>]= | :\s*= | =: | ==? | \{=\} | \S""",
    re.VERBOSE | re.DOTALL,
)
_OPENING = ("(", "[", "{", r"\{")
_CLOSING = (")", "]", "}", r"\}")


class Relation(Enum):
    """What stands between two sides."""

    EQUALS = auto()
    DEFINES = auto()  # :=
    DEFINED_BY = auto()  # =:
    OTHER = auto()


class ChainSide(NamedTuple):
    """One side of a chain, and the offset at which it starts."""

    text: str
    start: int

    @property
    def is_blank(self) -> bool:
        """Whether it holds only layout, as before the `&=` that continues an equation."""
        return not re.sub(r"\\(?:q?quad|nonumber|notag|[\\,;! ])|[\s&~${}]", "", self.text)

    def span_in(self, source: str) -> TextSpan:
        """Return its place in the chain's text."""
        return TextSpan(source, self.start, self.start + len(self.text))


class Chain(NamedTuple):
    """Some sides, with one relation between each two."""

    sides: tuple[ChainSide, ...]
    relations: tuple[Relation, ...]

    def links(self) -> list[tuple[ChainSide, Relation, ChainSide]]:
        """List each relation with the sides next to it."""
        return list(zip(self.sides, self.relations, self.sides[1:], strict=False))


def pieces_outside_brackets(source: str) -> Iterator[re.Match[str]]:
    """Yield the commands, signs and characters of a text that are in no bracket, brace or matrix."""
    depth = 0
    for piece in _PIECE.finditer(source):
        is_matrix_edge = piece["environment"] and piece["name"] not in vocabulary.EQUATION_ENVIRONMENTS
        if piece[0] in _OPENING or (is_matrix_edge and piece["edge"] == "begin"):
            depth += 1
        elif piece[0] in _CLOSING or is_matrix_edge:
            depth = max(depth - 1, 0)
        elif depth == 0 and not piece["skipped"]:
            yield piece


def _relation(piece: re.Match[str]) -> Relation | None:
    written = "".join(piece[0].split())
    name = written.removeprefix("\\")
    if piece["labelled"]:
        return Relation.DEFINES if vocabulary.DEFINING_LABEL.search(piece["label"]) else Relation.EQUALS
    if piece["negated"]:
        return Relation.OTHER
    if written in ("=", "==", "{=}"):
        return Relation.EQUALS
    if written == ":=" or name in vocabulary.DEFINING:
        return Relation.DEFINES
    if written == "=:" or name in vocabulary.DEFINING_BACKWARDS:
        return Relation.DEFINED_BY
    is_listed = name in vocabulary.INEQUALITIES or name in vocabulary.OTHER_RELATIONS
    if written in ("!=", "~=", "<=", ">=") or (is_listed and written != r"\>"):
        return Relation.OTHER
    return None


def split_chain(source: str) -> Chain:
    """Cut a text at each relation that is outside all brackets.

    Examples:
        >>> [side.text for side in split_chain("A (B + C) = A B + A C").sides]
        ['A (B + C) ', ' A B + A C']
    """
    sides = []
    relations = []
    start = 0
    for piece in pieces_outside_brackets(source):
        if relation := _relation(piece):
            sides.append(ChainSide(source[start : piece.start()], start))
            relations.append(relation)
            start = piece.end()
    sides.append(ChainSide(source[start:], start))
    return Chain(tuple(sides), tuple(relations))
