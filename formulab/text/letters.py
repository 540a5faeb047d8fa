r"""A letter with its font, accents and scripts, and the one name that all its spellings have.

A letter's *key* keeps its font, so that a bold and a plain x are never merged. Its *name* is the key of
`inputs`: plain LaTeX without fonts, such as `K_{uu}` or `\hat x`. The font stays in the name only where two
letters of one text would otherwise share it, and a variable of a program keeps its own spelling.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

from formulab.text import vocabulary

_SCRIPT_PIECE = re.compile(r"\\[A-Za-z]+|\\.|\S", re.DOTALL)
_LETTER_IN_SCRIPT = re.compile(r"\\mathbf\{[^{}]*\}|\\[A-Za-z]+|[A-Za-z]")
_FONTS_OF_SETS = ("mathcal", "mathscr", "mathfrak", "mathbb", "underline")
_VARIABLE = re.compile(r"(?P<base>[^\W\d_]+)(?:(?P<digits>[0-9]+)|_(?P<subscript>[^\W_]+))?")
_SPACING = vocabulary.THIN_SPACES | vocabulary.THICK_SPACES | vocabulary.IGNORED | {"left", "right"}
_SAME_IN_SCRIPTS = {r"\mid": "|", r"\vert": "|", r"\ast": "*", r"\prime": "'", "−": "-"}


@dataclass(frozen=True)
class WrittenLetter:
    r"""One letter of a text.

    Attributes:
        base: A Latin letter, a command such as `\lambda`, or a word.
        font: A value of `vocabulary.FONTS`. It is empty for the usual italics.
        more_fonts: Those that it has besides, as a bold calligraphic A has two.
        accents: Their commands, from the outermost in.
        subscript: As `script_text` writes it.
        superscript: Likewise. Only one in brackets, as in `x^{(k)}`, is part of a name.
        primes: How many are part of the name.
        variable: The spelling, if it was written as a program's variable, such as `Sigma` or `K_uu`.
    """

    base: str
    font: str = ""
    more_fonts: tuple[str, ...] = ()
    accents: tuple[str, ...] = ()
    subscript: str = ""
    superscript: str = ""
    primes: int = 0
    variable: str | None = field(default=None, compare=False)

    @cached_property
    def key(self) -> str:
        """The letter in LaTeX, with its fonts. Two letters are the same exactly if their keys are."""
        base = rf"\{self.font}{{{self.base}}}" if self.font else self.base
        for font in self.more_fonts:
            base = rf"\{font}{{{base}}}"
        return self._written(base, self.subscript)

    def in_font(self, font: str) -> WrittenLetter:
        """Return it with one more font. The order in which fonts are added does not matter."""
        fonts = {font, self.font, *self.more_fonts} - {"", vocabulary.UPRIGHT}
        if len(fonts) < 2:
            return self
        first, *others = sorted(fonts, key=lambda each: (each == vocabulary.BOLD, each))
        return replace(self, font=first, more_fonts=tuple(others))

    def has_in_script(self, key: str) -> bool:
        """Tell whether a letter occurs in its subscript or its label, as k does in `A_{k+1}`."""
        return key in _LETTER_IN_SCRIPT.findall(f"{self.subscript} {self.superscript}")

    @cached_property
    def without_fonts(self) -> str:
        """The letter in LaTeX, without its fonts."""
        return self._written(self.base, script_text(self.subscript, keep_fonts=False))

    def _written(self, base: str, subscript: str) -> str:
        text = "".join(f"\\{accent} " for accent in self.accents) + base
        if subscript:
            text += f"_{subscript}" if len(subscript) == 1 and subscript.isalnum() else f"_{{{subscript}}}"
        if self.superscript:
            text += f"^{{{self.superscript}}}"
        return text + "'" * self.primes

    @property
    def is_upper_case(self) -> bool:
        """Whether it starts with a capital."""
        return self.base.removeprefix("\\var").removeprefix("\\")[:1].isupper()

    @property
    def is_greek(self) -> bool:
        """Whether it is a Greek letter."""
        return self.base.startswith("\\") and self.base[1:] in vocabulary.GREEK

    @property
    def is_bold(self) -> bool:
        """Whether it is bold or has an arrow, as vectors do."""
        return not {self.font, *self.more_fonts}.isdisjoint((vocabulary.BOLD, vocabulary.ARROW))

    @property
    def dimension_name(self) -> str:
        """The name that it has as a dimension, such as `n_1` or `ell`."""
        return self.variable or re.sub(r"[\\{} ]", "", self.without_fonts).replace("'", "_prime")


def single_letter(text: str) -> str | None:
    """Return the base for a Latin letter, a Greek one, or a Greek one's name. Otherwise return `None`."""
    name = vocabulary.GREEK_CHARACTERS.get(text, text)
    if name in vocabulary.GREEK:
        return f"\\{name}"
    return text if len(text) == 1 else None


def from_variable(variable: str) -> WrittenLetter:
    r"""Return the letter that a variable stands for: `K_uu` is `K_{uu}`, and `Sigma1` is `\Sigma_1`."""
    match = _VARIABLE.fullmatch(variable)
    base = single_letter(match["base"]) if match else None
    if match is None or base is None:
        return WrittenLetter(variable, variable=variable)
    subscript = match["digits"] or match["subscript"] or ""
    spelling = None if variable in vocabulary.GREEK_CHARACTERS else variable
    return WrittenLetter(base, subscript=single_letter(subscript) or subscript, variable=spelling)


def labelled(letter: WrittenLetter, superscript: str) -> str:
    """Return what the names `P^-`, `P_k^-` and a bold `P^{-}` have in common."""
    return f"{letter.base}^{superscript}"


def script_text(source: str, *, keep_fonts: bool = True) -> str:
    r"""Write a subscript in one way, without its spaces, its needless braces, and upright or italic fonts."""
    pieces: list[str] = []
    closers: list[str] = []  # For each open brace, what to write when it closes.
    for piece in _SCRIPT_PIECE.findall(source):
        command = piece[1:] if piece.startswith("\\") else None
        font = vocabulary.FONTS.get(command or "", vocabulary.FONT_SWITCHES.get(command or ""))
        if font == vocabulary.BOLD and keep_fonts:
            pieces.append(r"\mathbf")
        elif font in _FONTS_OF_SETS and keep_fonts:
            pieces.append(f"\\{font}")
        elif command in _SPACING or (font is not None and font != vocabulary.ARROW):
            continue
        elif piece == "{":
            is_needed = bool(pieces) and pieces[-1] in ("_", "^", r"\mathbf")
            closers.append("}" if is_needed else "")
            if is_needed:
                pieces.append("{")
        elif piece == "}":
            if closers and closers.pop():
                pieces.append("}")
        else:
            pieces.append(_SAME_IN_SCRIPTS.get(piece) or single_letter(piece) or piece)
    # A command needs a space before a letter, and one character needs no braces.
    text = re.sub(r"(\\[A-Za-z]+)\0(?=[A-Za-z])", r"\1 ", "\0".join(pieces)).replace("\0", "")
    text = re.sub(r"\\mathbf (\w)", r"\\mathbf{\1}", text)
    text = re.sub(r"(\\mathbf\{\w+)\}\\mathbf\{", r"\1", text)
    return re.sub(r"([_^])\{(\w)\}", r"\1\2", text)


def names_by_key(letters: Iterable[WrittenLetter]) -> dict[str, str]:
    """Give each letter of a text its name. Different letters get different names."""
    preferred: dict[str, str] = {}
    for letter in letters:
        if letter.variable:
            preferred[letter.key] = letter.variable
        else:
            preferred.setdefault(letter.key, letter.without_fonts)
    uses = Counter(preferred.values())
    return {key: name if uses[name] == 1 else key for key, name in preferred.items()}
