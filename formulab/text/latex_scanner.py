r"""The LaTeX half of the scanner: commands, groups in braces, and environments.

A text is read as it would be printed. Braces are invisible there, so they group nothing; where that would
surprise, as in `{A + B}^{-1}`, the text is refused.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from formulab.text import vocabulary
from formulab.text.cursor import COMMAND
from formulab.text.letters import WrittenLetter, from_variable, single_letter
from formulab.text.refusals import Reason, TextError, ambiguity
from formulab.text.scanner import VARIABLE, CharacterScanner
from formulab.text.tokens import (
    BRACKETS,
    OPERANDS,
    Gap,
    TextToken,
    TokenKind,
    ends_operand,
    outside_brackets,
)

_PRINTED_NAME = re.compile(r"\{((?:\\text\{[A-Za-z0-9]+\}|\\_)+)\}")
"""How we typeset a name that is not a letter."""
_ROW_SPACING = re.compile(r"\*?(?:\[\s*-?[0-9.]+\s*(?:pt|em|ex|mm|cm|in|mu)\s*\])?")
_ARGUMENT_FOLLOWS = re.compile(r"\s*(?:[{(\[]|\\left|\\[Bb]ig)")
_NO_FACTOR_FOLLOWS = re.compile(r"(?:\s|\\[,;!])*(?:$|[-+=,.;&$)\]]|\\\\|\\right|\\end|\\q?quad)")
_SCRIPT_ON_THE_LEFT = re.compile(r"\{\s*\}\s*[_^]")
_DIRECTED_BARS = {"lvert": "left|", "rvert": "right|", "lVert": "left‖", "rVert": "right‖"}
_ESCAPED_SIGNS = {"{": "{", "}": "}", "|": "‖"}
_BOLD_PREFIXES = ("m", "v", "b", "bf", "bm")  # Papers define \mA, \vx and \bSigma as bold letters.


def _operand_count(tokens: Sequence[TextToken]) -> int:
    return sum(token.kind in OPERANDS or token.is_sign(*BRACKETS) for token in outside_brackets(tokens))


class TextScanner(CharacterScanner):
    """Scans one span of a text in any notation."""

    _open_matrices = 0

    def scan_latex(self) -> bool:
        """Scan a command, a group in braces or a sign of alignment, and tell whether there was one."""
        cursor = self.cursor
        if cursor.character == "{":
            self._scan_group()
        elif cursor.character == "\\" and not self.style.is_matlab and (command := cursor.take(COMMAND)):
            self._scan_command(command[1])
        elif cursor.character == "&" and not self.style.is_code:
            cursor.position += 1
            self._emit_separator("&")
        elif cursor.character == "~" and self.style.is_latex:
            cursor.position += 1
            self.widen_gap(Gap.WIDE if self.gap is Gap.THICK else Gap.THICK)
        else:
            return False
        return True

    def _emit_separator(self, separator: str) -> None:
        """Add the end of a cell or of a row. Outside a matrix it only lays an equation out."""
        if self._open_matrices:
            self.emit(TokenKind.SIGN, separator)
        else:
            self.widen_gap(Gap.WIDE)

    def _scan_command(self, name: str) -> None:
        if self._scan_layout(name) or self._scan_delimiter(name) or self._scan_decorated(name):
            return
        if name in ("begin", "end"):
            self._scan_environment(name)
        elif name in vocabulary.FRACTIONS:
            numerator = self.inner(self.cursor.argument(), self.font)
            denominator = self.inner(self.cursor.argument(), self.font)
            self.emit(TokenKind.FRACTION, parts=(numerator, denominator))
        elif name in vocabulary.FUNCTION_COMMANDS:
            self.emit_function(name)
            if self.cursor.sees(r"\s*\{"):
                self._emit_function_argument()
        elif name in vocabulary.GREEK:
            self.emit_letter(WrittenLetter(f"\\{name}"))
        elif not name.isalpha() or not name.isascii():
            raise TextError(Reason.UNSUPPORTED, f"{self.place.brief} has no meaning here", self.place)
        elif not self.emit_sign(name):
            self._emit_macro(name)

    def _emit_function_argument(self) -> None:
        r"""Add the argument in `\tr{AB}` as if in brackets. In `\tr{\bf A}^2`, braces only hold a font."""
        self.start = self.cursor.position
        argument = self.inner(self.cursor.argument(), self.font)
        if _operand_count(argument) == 1:
            self._splice(argument)
            return
        self.emit(TokenKind.SIGN, "(")
        self.tokens += argument
        self.emit(TokenKind.SIGN, ")")

    def _emit_macro(self, name: str) -> None:
        """Add a command that we do not know, as a name."""
        for prefix in _BOLD_PREFIXES:
            if name.startswith(prefix) and (base := single_letter(name.removeprefix(prefix))):
                self.emit_letter(WrittenLetter(base, vocabulary.BOLD))
                return
        if name in vocabulary.FUNCTIONS or f"\\{name}" in vocabulary.TRANSPOSE_MARKS:  # As in A\inv.
            summary = f"{self.place.brief} looks like a macro for an operation; write the operation out"
            raise TextError(Reason.FUNCTION, summary, self.place)
        if self.cursor.sees(_ARGUMENT_FOLLOWS):
            summary = rf"{self.place.brief} is not a known function; if it is a factor, write \cdot after it"
            raise TextError(Reason.FUNCTION, summary, self.place)
        self.emit_letter(WrittenLetter(f"\\{name}"))

    def _scan_layout(self, name: str) -> bool:
        if name == "\\":
            self.cursor.take(_ROW_SPACING)
            self._emit_separator("\\\\")
        elif name in vocabulary.THIN_SPACES:
            self.widen_gap(Gap.THIN)
        elif name in vocabulary.THICK_SPACES:
            self.widen_gap(Gap.THICK)
        elif name in vocabulary.WIDE_SPACES:
            self.widen_gap(Gap.WIDE)
        elif name in vocabulary.IGNORED_WITH_ARGUMENT | vocabulary.WIDE_SPACES_WITH_ARGUMENT:
            self.cursor.take(r"\*")
            self.cursor.argument()
            if name in vocabulary.WIDE_SPACES_WITH_ARGUMENT:
                self.widen_gap(Gap.WIDE)
        elif name in vocabulary.FONT_SWITCHES:
            self.font = vocabulary.FONT_SWITCHES[name]
        else:
            return name in vocabulary.IGNORED
        return True

    def _scan_delimiter(self, name: str) -> bool:
        r"""Scan a bracket or a bar. `\left` and `\bigl` tell that a bar opens, which `|` alone does not."""
        if name in _DIRECTED_BARS or name in _ESCAPED_SIGNS:
            self.emit(TokenKind.SIGN, _DIRECTED_BARS.get(name) or _ESCAPED_SIGNS[name])
            return True
        if name not in ("left", "right") and name not in vocabulary.DELIMITER_SIZES:
            return False
        is_left = name == "left" or name.endswith("l")
        is_right = name == "right" or name.endswith("r")
        if not (is_left or is_right) or self.cursor.take(r"\s*\."):
            return True
        side = "left" if is_left else "right"
        if self.cursor.take(r"\s*(?:\||\\vert(?![A-Za-z]))"):
            self.emit(TokenKind.SIGN, f"{side}|")
        elif self.cursor.take(r"\s*(?:\\\||\\Vert(?![A-Za-z]))"):
            self.emit(TokenKind.SIGN, f"{side}‖")
        elif self.cursor.take(r"\s*[<>]"):
            self.emit(TokenKind.SIGN, "⟨" if is_left else "⟩")
        return True

    def _scan_environment(self, command: str) -> None:
        written = self.cursor.argument().text.strip()
        name = written.removesuffix("*")
        if name in vocabulary.EQUATION_ENVIRONMENTS:
            return
        if name not in vocabulary.MATRIX_ENVIRONMENTS:
            raise TextError(Reason.UNSUPPORTED, f"{self.place.brief} is not a matrix", self.place)
        if command == "begin":
            if name == "array" or written.endswith("*"):
                self.cursor.take(r"\s*\[[a-z]\]")  # The alignment.
            if name == "array":
                self.cursor.argument()  # The columns and their rules.
            signs = ["left|", "begin"] if name == "vmatrix" else ["begin"]
            self._open_matrices += 1
        else:
            signs = ["end", "right|"] if name == "vmatrix" else ["end"]
            self._open_matrices = max(self._open_matrices - 1, 0)
        for sign in signs:
            self.emit(TokenKind.SIGN, sign)

    # Groups, and commands that decorate one.

    def _scan_group(self) -> None:
        if printed := self.cursor.take(_PRINTED_NAME):
            word = re.sub(r"\\text|[\\{}]", "", printed[1])
            if word in self.variables or not self.emit_function(word):
                self.emit_letter(from_variable(word))
        elif self.gap is not Gap.NONE and self.tokens and self.cursor.sees(_SCRIPT_ON_THE_LEFT):
            self.cursor.argument()
            raise ambiguity("this script may belong to the letter before it or after it", self.place)
        else:
            self._splice(self.inner(self.cursor.argument(), self.font))

    def _scan_decorated(self, name: str) -> bool:
        cursor = self.cursor
        if name == "vec" and cursor.sees(r"\s*(?:\(|\\left|\\[Bb]ig)"):
            self.emit_function(name)
        elif name in vocabulary.FONTS:
            self._scan_in_font(name)
        elif name in vocabulary.ACCENTS:
            self._scan_accented(name)
        elif name in ("underbrace", "overbrace"):
            content = self.inner(cursor.argument(), self.font)
            if cursor.take(r"\s*[_^]"):
                cursor.argument()  # The label.
            self._splice(content)
        elif name in vocabulary.WRAPPERS or name == "textcolor":
            if name == "textcolor":
                cursor.argument()
            content = self.inner(cursor.argument(), self.font)
            if name in ("mathbin", "mathrel") and any(token.letter for token in content):
                raise TextError(Reason.UNSUPPORTED, f"{self.place.brief} is an unknown operation", self.place)
            self._splice(content)
        elif name in ("overset", "stackrel"):
            label = cursor.argument().text
            if cursor.argument().text.strip() != "=":
                raise TextError(Reason.UNSUPPORTED, "only an equals sign may carry a label", self.place)
            self.emit(TokenKind.SIGN, ":=" if vocabulary.DEFINING_LABEL.search(label) else "=")
        else:
            return False
        return True

    def _scan_in_font(self, command: str) -> None:
        self.cursor.take(r"\*")
        span = self.cursor.argument()
        font = vocabulary.FONTS[command]
        word = span.text.strip()
        is_text = command.startswith(("text", "mbox", "hbox", "operatorname"))
        if word in self.variables and len(word) > 1:
            self.emit_letter(from_variable(word))
        elif self.emit_function(word):
            return
        elif command == "operatorname":
            raise TextError(Reason.FUNCTION, f"{span.brief} is not a function that formulas have", self.place)
        elif is_text and word in ("", ".", ",", ";"):
            self.widen_gap(Gap.THICK)
            if word:
                self.emit(TokenKind.SIGN, word)
        elif len(word) > 1 and (is_text or (font == vocabulary.UPRIGHT and VARIABLE.fullmatch(word))):
            raise self.word_refusal(word)
        else:
            # Bold around another font, as in \boldsymbol{\mathrm{x}}, is still bold.
            is_bold = self.font == vocabulary.BOLD and font in ("", vocabulary.UPRIGHT)
            content = self.inner(span, self.font if is_bold else font)
            self._splice([replace(x, letter=x.letter.in_font(font)) if x.letter else x for x in content])

    def _scan_accented(self, command: str) -> None:
        accent = vocabulary.ACCENTS[command]
        content = self.inner(self.cursor.argument(), self.font)
        letter = content[0].letter if len(content) == 1 else None
        if letter is None:
            reason = Reason.CONJUGATE if accent == "bar" else Reason.UNSUPPORTED
            raise TextError(reason, "an accent is read only on one letter, as part of its name", self.place)
        self.emit_letter(replace(letter, accents=(accent, *letter.accents), variable=None))

    def _splice(self, content: Sequence[TextToken]) -> None:
        """Add the tokens of a group as if it had no braces."""
        if not content:
            return
        self.effort.spend(len(content))
        self._check_braces_group_nothing(content)
        first = replace(content[0], gap=max(self.gap, content[0].gap))
        if len(content) == 1:
            first = replace(first, place=self.place)
        self.tokens += [first, *content[1:]]
        self.gap = Gap.NONE

    def _check_braces_group_nothing(self, content: Sequence[TextToken]) -> None:
        outer = list(outside_brackets(content))
        if any(token.is_sign("=", ":=") for token in outer):
            return
        is_sum = any(token.is_sign("+", "-") for token in outer[1:])
        previous = self.tokens[-1] if self.tokens else None
        has_exponent = self.cursor.sees(r"\s*[\^']")
        takes_operand = previous and (previous.kind is TokenKind.FUNCTION or previous.is_sign(*"-·*/⊗∘"))
        is_factor = takes_operand or (previous and ends_operand(previous))
        is_factor = is_factor or not self.cursor.sees(_NO_FACTOR_FOLLOWS)
        if (_operand_count(content) > 1 and has_exponent) or (is_sum and is_factor):
            raise ambiguity(
                "braces are not printed, so this may or may not be one group; use ( )", self.place
            )
