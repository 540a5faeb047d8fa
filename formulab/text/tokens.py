"""Tokens: the names, numbers and signs of a text, in one form for all notations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto

from formulab.text.letters import WrittenLetter
from formulab.text.refusals import TextSpan


class TokenKind(Enum):
    """What a token is. The comments say what it holds."""

    LETTER = auto()  # `letter`.
    NUMBER = auto()  # `text`, in decimal.
    CONSTANT = auto()  # `text` is "I", "0" or "1"; `parts` has the size, if one is written.
    FUNCTION = auto()  # `text` is a value of `vocabulary.FUNCTIONS`.
    METHOD = auto()  # Likewise.
    FRACTION = auto()  # `parts` has the numerator and the denominator.
    SIGN = auto()  # `text` is an operator, a bracket or a separator.
    MARK = auto()  # `text` is a superscript that is not a number: "T", "⊤", "-1", "+" or "'".
    POWER = auto()  # `text` is "^", ".^" or "**"; `parts` has the exponent.
    SUBSCRIPT = auto()  # One that is not part of a name. `text` is as written, and `parts` has its tokens.


class Gap(IntEnum):
    r"""The space before a token. Between two factors, it can tell a product from something else."""

    NONE = auto()
    BLANK = auto()  # Spaces in the source.
    THIN = auto()  # `\,`
    THICK = auto()  # `\;` or `~`
    WIDE = auto()  # `\quad`, `&` or a new row


@dataclass(frozen=True)
class TextToken:
    """One token. See `TokenKind` for the fields that each kind uses."""

    kind: TokenKind
    place: TextSpan
    text: str = ""
    gap: Gap = Gap.NONE
    letter: WrittenLetter | None = None
    parts: tuple[tuple[TextToken, ...], ...] = ()

    def is_sign(self, *signs: str) -> bool:
        """Tell whether it is one of these signs."""
        return self.kind is TokenKind.SIGN and self.text in signs

    def is_mark(self, *marks: str) -> bool:
        """Tell whether it is one of these marks."""
        return self.kind is TokenKind.MARK and self.text in marks


BRACKETS = {
    "(": ")",
    "[": "]",
    "{": "}",
    "⟨": "⟩",
    "left|": "right|",
    "left‖": "right‖",
    "begin": "end",
}
"""Each opening sign, with the one that closes it. "begin" and "end" enclose a LaTeX matrix."""
OPERANDS = (TokenKind.LETTER, TokenKind.NUMBER, TokenKind.CONSTANT, TokenKind.FRACTION)
SCRIPTS = (TokenKind.MARK, TokenKind.POWER, TokenKind.SUBSCRIPT)


def ends_operand(token: TextToken) -> bool:
    """Tell whether an operand can end with this token."""
    return token.kind in (*OPERANDS, *SCRIPTS) or token.is_sign(*BRACKETS.values())


def outside_brackets(tokens: Iterable[TextToken]) -> Iterator[TextToken]:
    """Yield the tokens that are in no brackets. A pair of brackets is represented by its opening one."""
    depth = 0
    for token in tokens:
        if token.is_sign(*BRACKETS.values()):
            depth -= 1
        elif depth == 0:
            yield token
        if token.is_sign(*BRACKETS):
            depth += 1


def all_tokens(tokens: Iterable[TextToken]) -> Iterator[TextToken]:
    """Yield the tokens, and those in their parts."""
    for token in tokens:
        yield token
        for part in token.parts:
            yield from all_tokens(part)


def with_primes_in_names(
    tokens: Iterable[TextToken], is_name: Callable[[WrittenLetter], bool]
) -> tuple[TextToken, ...]:
    """Join each prime to the letter before it, if `is_name` accepts the primed letter."""
    joined: list[TextToken] = []
    for token in tokens:
        letter = joined[-1].letter if joined else None
        if letter and token.is_mark("'"):
            primed = replace(letter, primes=letter.primes + 1, variable=None)
            if is_name(primed):
                joined[-1] = replace(joined[-1], letter=primed, place=joined[-1].place.through(token.place))
                continue
        if token.parts:
            token = replace(token, parts=tuple(with_primes_in_names(part, is_name) for part in token.parts))
        joined.append(token)
    return tuple(joined)


def without_final_punctuation(tokens: tuple[TextToken, ...]) -> tuple[TextToken, ...]:
    """Drop the full stop, comma or semicolon that ends a sentence or a statement."""
    end = len(tokens)
    while end and tokens[end - 1].is_sign(".", ",", ";"):
        end -= 1
    return tokens[:end]
