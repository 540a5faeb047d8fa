"""Cut LaTeX into tokens, and read arguments off a stack of them.

Macros are expanded on tokens, as TeX does it, so that each keeps its source line. Comments and verbatim text
are dropped here, before anything can mistake them for mathematics.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from formulab.documents.outline import FileLine

SPACE = " "
PARAGRAPH = "\n\n"
DIRECTIVE_PREFIX = r"[ \t]*formulab[ \t]*:"

_TOKEN = re.compile(
    rf"""(?P<dropped>
            \\begin\s*\{{(?P<verbatim>(?:[BL]?[Vv]erbatim|lstlisting|minted|comment|alltt|filecontents)\*?)\}}
                .*?(?:\\end\s*\{{(?P=verbatim)\}}|\Z)
          | \\(?:lstinline|url|href)(?:\[[^\]\n]*\])?\{{[^}}\n]*\}}
          | \\(?:verb\*?|lstinline(?:\[[^\]\n]*\])?)(?P<fence>[^A-Za-z\s])[^\n]*?(?P=fence)
          | %(?!%*{DIRECTIVE_PREFIX})[^\n]*)
      | %+{DIRECTIVE_PREFIX}(?P<directive>[^\n]*)
      | (?P<space>\s+)
      | \\[A-Za-z@]+ | \\. | [A-Za-z]+ | .""",
    re.VERBOSE | re.DOTALL,
)
_LONGEST_ARGUMENT = 50_000  # In tokens. Without a bound, each unclosed brace would scan the whole document.


class TexKind(Enum):
    """What a token is."""

    SOURCE = auto()  # A command, a run of letters, white space, or one other character.
    BUILT_IN = auto()  # A command that keeps LaTeX's own meaning, even if the document redefines its name.
    PROSE = auto()  # Text that holds no markup.
    DIRECTIVE = auto()  # What follows `% formulab:`.
    REFUSAL = auto()  # It stands for a macro that was not expanded, and its text says why.


class TexToken(NamedTuple):
    """One token. `macros` names those whose bodies it came out of."""

    text: str
    place: FileLine
    kind: TexKind = TexKind.SOURCE
    macros: frozenset[str] = frozenset()

    @property
    def is_command(self) -> bool:
        """Whether it is a backslash with a name or a sign."""
        return self.text.startswith("\\") and self.kind in (TexKind.SOURCE, TexKind.BUILT_IN)


class MalformedTex(Exception):
    """A command whose arguments are missing or not closed."""


def tokenize(source: str, start: FileLine) -> list[TexToken]:
    """Return the tokens of some LaTeX that starts on this line."""
    tokens = []
    place = start
    for match in _TOKEN.finditer(source):
        line_breaks = match[0].count("\n")
        if match["space"]:
            tokens.append(TexToken(PARAGRAPH if line_breaks > 1 else SPACE, place))
        elif match["directive"] is not None:
            tokens.append(TexToken(match["directive"].strip(), place, TexKind.DIRECTIVE))
        elif not match["dropped"]:
            tokens.append(TexToken(match[0], place))
        if line_breaks:
            place = FileLine(place.file, place.line + line_breaks)
    return tokens


def needs_space(before: str, after: str) -> bool:
    r"""Tell whether two tokens would run together, as `\alpha` and `x` would."""
    return before.startswith("\\") and before[-1].isalpha() and after[:1].isalpha()


def text_of(tokens: Iterable[TexToken]) -> str:
    """Write tokens as LaTeX."""
    pieces = [""]
    for token in tokens:
        if needs_space(pieces[-1], token.text):
            pieces.append(SPACE)
        pieces.append(token.text)
    return "".join(pieces)


class TokenStack:
    """The tokens that are still to be read. A macro's body or an included file is pushed on top."""

    def __init__(self, tokens: Sequence[TexToken]) -> None:
        self._reversed = list(reversed(tokens))

    def __len__(self) -> int:
        return len(self._reversed)

    def push(self, tokens: Sequence[TexToken]) -> None:
        """Make these tokens the next to be read."""
        self._reversed.extend(reversed(tokens))

    def pop(self) -> TexToken:
        """Take the next token."""
        if not self._reversed:
            raise MalformedTex
        return self._reversed.pop()

    def peek(self) -> str:
        """Return the text of the next token, which is empty at the end."""
        return self._reversed[-1].text if self._reversed else ""

    def drop_rest_of(self, file: str) -> None:
        """Drop the next tokens, as long as they are from this file."""
        while self._reversed and self._reversed[-1].place.file == file:
            self._reversed.pop()

    def sees(self, text: str) -> bool:
        """Skip spaces, and tell whether this token is next."""
        while self.peek() == SPACE:
            self.pop()
        return self.peek() == text

    def take(self, text: str) -> bool:
        """Skip spaces, and take this token if it is next."""
        is_next = self.sees(text)
        if is_next:
            self.pop()
        return is_next

    def until(self, closer: str) -> list[TexToken]:
        """Take the tokens before the first `closer` that is outside braces, and drop that."""
        depth = 0
        for count, token in enumerate(reversed(self._reversed)):
            if depth == 0 and token.text == closer:
                taken = [self.pop() for _ in range(count)]
                self.pop()
                return taken
            if token.text == "{":
                depth += 1
            elif token.text == "}":
                depth -= 1
            if depth < 0 or count > _LONGEST_ARGUMENT:
                break
        raise MalformedTex

    def argument(self) -> list[TexToken]:
        """Take a group in braces, without them, or else one command or character."""
        if self.take("{"):
            return self.until("}")
        if self.peek() in ("}", "$", r"\]", r"\end", PARAGRAPH):
            raise MalformedTex
        token = self.pop()
        if token.text.isalpha() and len(token.text) > 1:
            self.push([token._replace(text=token.text[1:])])
            return [token._replace(text=token.text[0])]
        return [token]

    def optional_argument(self) -> list[TexToken] | None:
        """Take an argument in square brackets, if there is one."""
        return self.until("]") if self.take("[") else None

    def word_argument(self) -> str:
        """Take an argument that is a name, such as that of an environment."""
        return text_of(self.argument()).strip()
