r"""From characters to tokens, for every notation.

The scanner drops layout, gives each sign one spelling, and joins a letter with its font, accents and
subscript into one token. It refuses what no formula can hold, such as `\sum` or `\le`. Names in LaTeX and
raised characters are read in every style, because our own output mixes them: `K_{uu}.inv() @ \Lambda`.

`CharacterScanner` reads what all notations have. `TextScanner` adds the commands of LaTeX.
"""

from __future__ import annotations

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from formulab.text import vocabulary
from formulab.text.cursor import TextCursor
from formulab.text.letters import WrittenLetter, from_variable, labelled, script_text
from formulab.text.refusals import ReadingEffort, Reason, TextError, TextSpan, ambiguity
from formulab.text.styles import TextStyle
from formulab.text.tokens import SCRIPTS, Gap, TextToken, TokenKind, ends_operand

_LETTER = "[A-Za-z" + "".join(vocabulary.GREEK_CHARACTERS) + "]"
VARIABLE = re.compile(rf"{_LETTER}(?:_*(?:{_LETTER}|[0-9]))*")
_LATIN_RUN = re.compile("[A-Za-z]+")
_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?|\.[0-9]+")
_NUMBER_IN_CODE = re.compile(r"(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3}(?![0-9]))?")
_MOST_DIGITS = 1000
_LIBRARY = re.compile(r"(?:(?:np|numpy|scipy|linalg|la|LA|jnp|torch|fl|formulab)\.)+(?=[A-Za-z]{2})")
_RELATION = re.compile(r":\s*=|=:|==?")
_FROBENIUS_ARGUMENT = re.compile(r""",\s*(?:ord\s*=\s*)?(['"])fro\1\s*\)""")
_FRACTION_CHARACTER = re.compile("[¼-¾⅐-⅞]")
_LETTER_IN_FONT = re.compile("[𝐀-𝒛𝚨-𝝕]")  # Bold, italic or both; Latin, then Greek.
_RAISED_NUMBER = re.compile("⁻?(?:[⁰¹²³⁴⁵⁶⁷⁸⁹]+|[ⁿᵐᵏᵈ])")
_LOWERED_NUMBER = re.compile("[₀₁₂₃₄₅₆₇₈₉]+")
_TO_BASELINE = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹₀₁₂₃₄₅₆₇₈₉ⁿᵐᵏᵈ", "-01234567890123456789nmkd")
_RAISED_MARKS = {"ᵀ": ["⊤"], "⁻ᵀ": ["-1", "⊤"], "⁺": ["+"], "†": ["+"]}
_CONJUGATE_MARKS = ("H", "*", r"\star", r"\ddagger")

# Runs of letters that are more likely a word than a product. In LaTeX, Axx^T is a product.
_WORD_IN_LATEX = re.compile("[a-z]{4}")
_WORD_IN_PLAIN_TEXT = re.compile("[a-z]{3}|[A-Z][a-z]{2}")
_LOST_BRACES_IN_LATEX = re.compile(r"([a-z])\1|[ijkl]{2}")  # A_kx is a product, but K_uu and A_ij are slips.
_SHORTEST_GREEK_WORD = 3  # In LaTeX, xi and mu are products.


class CharacterScanner(ABC):
    """Scans one span of a text, apart from its LaTeX commands.

    Args:
        span: What to scan.
        style: Its notation.
        variables: Runs of letters, and letters with a label such as `x^*`, that are known to be one name.
        effort: Counts the nesting.
        font: The font in force.

    Attributes:
        tokens: Those found so far.
    """

    def __init__(
        self,
        span: TextSpan,
        style: TextStyle,
        variables: Collection[str],
        effort: ReadingEffort,
        font: str = "",
    ) -> None:
        self.cursor = TextCursor(span)
        self.style = style
        self.variables = variables
        self.effort = effort
        self.font = font
        self.tokens: list[TextToken] = []
        self.gap = Gap.NONE
        self.start = span.start  # Of the token that is being scanned.

    @abstractmethod
    def scan_latex(self) -> bool:
        """Scan a command, a group in braces or a sign of alignment, and tell whether there was one."""

    def scan(self) -> tuple[TextToken, ...]:
        """Return all tokens of the span."""
        while self.cursor.character:
            self.start = self.cursor.position
            self.effort.spend()
            if not (self._scan_blank() or self.scan_latex() or self._scan_script() or self._scan_operand()):
                self._scan_sign()
        return tuple(self.tokens)

    def inner(self, span: TextSpan, font: str = "") -> tuple[TextToken, ...]:
        """Return the tokens of an argument or a group."""
        with self.effort.nested(span):
            return type(self)(span, self.style, self.variables, self.effort, font).scan()

    @property
    def place(self) -> TextSpan:
        """The token that is being scanned."""
        return self.cursor.since(self.start)

    def emit(self, kind: TokenKind, text: str = "", **fields: Any) -> None:
        """Add the token that was just scanned."""
        self.tokens.append(TextToken(kind, self.place, text, self.gap, **fields))
        self.gap = Gap.NONE

    def widen_gap(self, gap: Gap) -> None:
        """Record some space before the next token."""
        self.gap = max(self.gap, gap)

    def refusal(self, obstacle: vocabulary.Obstacle) -> TextError:
        """Return the error for a token that is known, and cannot be part of a formula."""
        return TextError(obstacle.reason, f"{self.place.brief} {obstacle.explanation}", self.place)

    def _scan_blank(self) -> bool:
        comment = self.style.comment
        if not (self.cursor.take(r"[\s$]+") or (comment and self.cursor.take(rf"{comment}[^\n]*"))):
            return False
        is_new_row = self.style.is_matlab and "\n" in self.place.text
        self.widen_gap(Gap.WIDE if is_new_row else Gap.BLANK)
        return True

    # Signs.

    def _scan_sign(self) -> None:
        cursor = self.cursor
        if relation := cursor.take(_RELATION):
            self.emit(TokenKind.SIGN, ":=" if ":" in relation[0] else "=")
        elif cursor.take(r"\.\.\."):
            raise self.refusal(vocabulary.REFUSED["dots"])
        elif cursor.take("[!~]="):
            raise self.refusal(vocabulary.REFUSED["neq"])
        elif self.style.is_code and cursor.take(_FROBENIUS_ARGUMENT):  # As if it were norm(A)_F.
            self.emit(TokenKind.SIGN, ")")
            self.emit(TokenKind.SUBSCRIPT, "F")
        elif self.style.is_python and (method := cursor.take(r"\.([A-Za-z_]+)")):
            self._emit_method(method[1])
        elif self.style.is_matlab and cursor.take(r"\(\s*:\s*\)"):
            self.emit(TokenKind.METHOD, "vec")
        elif self.style.is_matlab and cursor.take(r"\.'"):
            self.emit(TokenKind.MARK, "⊤")
        elif self.style.is_matlab and (sign := cursor.take(r"\.[*/]|\\")):
            self.emit(TokenKind.SIGN, sign[0])
        else:
            character = cursor.character
            cursor.position += 1
            if not self.emit_sign(character):
                raise TextError(Reason.SYNTAX, f"the character {character!r} cannot be read", self.place)

    def emit_sign(self, written: str) -> bool:
        """Add a character or a command if it is a sign, and tell whether it is."""
        if written in vocabulary.DEFINING or written in vocabulary.DEFINING_BACKWARDS:
            self.emit(TokenKind.SIGN, ":=")
        elif written in vocabulary.SIGNS:
            sign = vocabulary.SIGNS[written]
            self.emit(TokenKind.MARK if sign == "'" else TokenKind.SIGN, sign)
        elif written in vocabulary.REFUSED:
            raise self.refusal(vocabulary.REFUSED[written])
        else:
            return False
        return True

    def _emit_method(self, name: str) -> None:
        if name == "T":
            self.emit(TokenKind.MARK, "⊤")
        elif name in vocabulary.FUNCTIONS and name != "reshape":  # As a method, it goes row by row.
            self.emit(TokenKind.METHOD, vocabulary.FUNCTIONS[name])
        elif name == "H":
            raise self.refusal(vocabulary.REFUSED["conj"])
        else:
            raise self.refusal(vocabulary.REFUSED_WORDS.get(name, vocabulary.REFUSED["exp"]))

    # Numbers and letters.

    def _scan_operand(self) -> bool:
        cursor = self.cursor
        if number := cursor.take(_NUMBER_IN_CODE if self.style.is_code else _NUMBER):
            self._emit_number(number[0])
            return True
        if self.style.is_python and cursor.take(_LIBRARY):
            return True
        variable = cursor.sees(VARIABLE)
        if variable is None:
            return self._scan_typeset_character()
        word = variable[0]
        if word in self.variables:
            cursor.take(VARIABLE)
            self.emit_letter(from_variable(word))
        elif self.style.is_code:
            cursor.take(VARIABLE)
            if not (cursor.sees(r"\s*\(") and self.emit_function(word)):
                self.emit_letter(from_variable(word))
        elif run := cursor.take(_LATIN_RUN):
            self._emit_run(run[0])
        else:
            cursor.position += 1
            self.emit_letter(from_variable(word[0]))
        return True

    def _scan_typeset_character(self) -> bool:
        """Scan a fraction such as ½, or a bold or italic letter, as they are copied from a PDF."""
        character = self.cursor.character
        plain = unicodedata.normalize("NFKC", character)
        if self.cursor.take(_FRACTION_CHARACTER):
            if self.tokens and self.tokens[-1].kind is TokenKind.NUMBER:
                raise ambiguity("this fraction may be added to the number before it, or a factor", self.place)
            halves = plain.split("\N{FRACTION SLASH}")
            self.emit(TokenKind.FRACTION, parts=tuple(self.inner(TextSpan.whole(x)) for x in halves))
        elif VARIABLE.fullmatch(plain) and self.cursor.take(_LETTER_IN_FONT):
            font = vocabulary.BOLD if "BOLD" in unicodedata.name(character) else ""
            self.emit_letter(replace(from_variable(plain), font=font, variable=None))
        else:
            return False
        return True

    def _emit_number(self, digits: str) -> None:
        if len(digits) > _MOST_DIGITS:
            raise TextError(Reason.TOO_LARGE, f"this number has over {_MOST_DIGITS} digits", self.place)
        previous = self.tokens[-1].letter if self.tokens else None
        is_attached = previous and self.gap is Gap.NONE and not previous.subscript
        if previous and is_attached and not self.style.is_latex and digits.isdigit():
            variable = previous.base.lstrip("\\") + digits  # In plain text, A1 is a name.
            self._change_letter(-1, replace(previous, subscript=digits, variable=variable))
        elif digits == "1" and self.font == "mathbb":
            raise ambiguity(r"this 1 may be the identity or all ones; write I or \mathbf{1}", self.place)
        elif digits == "0" or (digits == "1" and self.font in (vocabulary.BOLD, vocabulary.ARROW)):
            self.emit(TokenKind.CONSTANT, digits)
        else:
            self.emit(TokenKind.NUMBER, digits)

    def emit_function(self, word: str) -> bool:
        """Add a word if it names a function, and tell whether it does."""
        if word in vocabulary.REFUSED_WORDS:
            raise self.refusal(vocabulary.REFUSED_WORDS[word])
        if word in vocabulary.FUNCTIONS:
            self.emit(TokenKind.FUNCTION, vocabulary.FUNCTIONS[word])
        return word in vocabulary.FUNCTIONS

    def _emit_run(self, run: str) -> None:
        """Add a run of Latin letters in mathematical text: a function, a Greek letter, or a product."""
        if self.emit_function(run):
            return
        if run in vocabulary.GREEK and not self.style.is_latex:
            self.emit_letter(from_variable(run))
            return
        if len(run) > 1 and self.font in (vocabulary.UPRIGHT, "mathsf", "mathtt"):
            raise self.word_refusal(run)
        if self._may_be_word(run):
            if self.cursor.sees(r"\("):
                raise self.word_refusal(run)
            raise ambiguity(
                f"{self.place.brief} may be one name or a product; put spaces between its factors, "
                "or declare the name in where",
                self.place,
            )
        run_start = self.start
        for offset, character in enumerate(run):
            self.start = run_start + offset
            self.cursor.position = self.start + 1
            self.emit_letter(WrittenLetter(character))

    def _may_be_word(self, run: str) -> bool:
        for part in [run, *re.findall("[a-z]+|Tr", run)]:
            is_greek = part in vocabulary.GREEK and len(part) >= _SHORTEST_GREEK_WORD
            if is_greek or part in vocabulary.FUNCTIONS or part in vocabulary.REFUSED_WORDS:
                return True
        return bool((_WORD_IN_LATEX if self.style.is_latex else _WORD_IN_PLAIN_TEXT).search(run))

    def word_refusal(self, word: str) -> TextError:
        """Return the error for a word that is neither a known function nor a declared name."""
        brief = TextSpan.whole(word).brief
        if self.cursor.sees(r"\s*(?:\\left|\\[Bb]igg?l?)?[(\[]"):
            return TextError(Reason.FUNCTION, f"{brief} is not a function that formulas have", self.place)
        summary = f"“{brief}” is read as prose; if it is a name, declare it in where"
        return TextError(Reason.PROSE, summary, self.place)

    def emit_letter(self, letter: WrittenLetter) -> None:
        """Add a letter, in the font that is in force. An I is the identity."""
        if self.font and not letter.font:
            letter = replace(letter, font=self.font)
        if letter.base != "I" or letter.font in ("mathcal", "mathscr", "mathfrak"):
            self.emit(TokenKind.LETTER, letter=letter)
        elif letter.subscript:  # The variable I_n.
            size = TextToken(TokenKind.LETTER, self.place, letter=from_variable(letter.subscript))
            if letter.subscript.isdigit():
                size = TextToken(TokenKind.NUMBER, self.place, letter.subscript)
            self.emit(TokenKind.CONSTANT, "I", parts=((size,),))
        else:
            self.emit(TokenKind.CONSTANT, "I")

    def _change_letter(self, index: int, letter: WrittenLetter) -> None:
        token = self.tokens[index]
        self.tokens[index] = replace(token, letter=letter, place=token.place.through(self.place))

    # Subscripts and superscripts.

    def _scan_script(self) -> bool:
        cursor = self.cursor
        if cursor.take("_"):
            self._attach_subscript(self._subscript_span())
        elif lowered := cursor.take(_LOWERED_NUMBER):
            self._attach_subscript(TextSpan.whole(lowered[0].translate(_TO_BASELINE)))
        elif power := cursor.take(r"\^|\*\*|\.\^"):
            self._emit_superscript(power[0], self._superscript_span())
        elif raised := cursor.take(_RAISED_NUMBER):
            exponent = self.inner(TextSpan.whole(raised[0].translate(_TO_BASELINE)))
            self.emit(TokenKind.POWER, "raised", parts=(exponent,))
        elif mark := cursor.take("⁻?ᵀ|[⁺†]"):
            for text in _RAISED_MARKS[mark[0]]:
                self.emit(TokenKind.MARK, text)
        elif cursor.character in vocabulary.ACCENTS and self.tokens and (letter := self.tokens[-1].letter):
            accents = (vocabulary.ACCENTS[cursor.character], *letter.accents)
            cursor.position += 1
            self._change_letter(-1, replace(letter, accents=accents, variable=None))
        else:
            return False
        return True

    def _subscript_span(self) -> TextSpan:
        cursor = self.cursor
        start = cursor.position
        if not self.style.is_latex:
            if cursor.take("[0-9]+"):
                return cursor.since(start)
            if cursor.character == "(":
                return cursor.round_brackets().part(start + 1, cursor.position - 1)
        if cursor.take(_LOST_BRACES_IN_LATEX if self.style.is_latex else "[a-z]{2,}"):
            summary = "this subscript may be one letter or several; put it in braces, or a space after it"
            raise ambiguity(summary, self.place)
        return cursor.argument()

    def _superscript_span(self) -> TextSpan:
        """Take an exponent. Without braces it is one number, name or bracket, perhaps with a minus."""
        cursor = self.cursor
        cursor.take(r"\s*")
        start = cursor.position
        if cursor.character == "{":
            return cursor.argument()
        cursor.take(r"[-−](?=[0-9T(\\])" if self.style.is_latex else r"[-−](?=[\w(\\])")
        if cursor.character == "(":
            cursor.round_brackets()
        elif not self.style.is_latex and cursor.take(_NUMBER_IN_CODE if self.style.is_code else _NUMBER):
            if cursor.since(start).text in ("1", "-1") and not self.style.is_code and cursor.sees("/[0-9]"):
                raise ambiguity("this may be a root or a quotient; add brackets", self.place)
        elif not (self.style.is_code and cursor.take(VARIABLE)):
            cursor.argument()
        return cursor.since(start)

    def _scripted_index(self) -> int:
        r"""Return the index of the token that a script belongs to: A's, in both `A_1` and `A^\top_1`."""
        index = len(self.tokens) - 1
        while index >= 0 and self.tokens[index].kind in SCRIPTS:
            self.effort.spend()
            index -= 1
        if index < 0:
            raise TextError(Reason.SYNTAX, "this script follows nothing", self.place)
        return index

    def _attach_subscript(self, span: TextSpan) -> None:
        index = self._scripted_index()
        token = self.tokens[index]
        text = script_text(span.text)
        if not text or not text.isprintable():
            raise TextError(Reason.SYNTAX, "this subscript is empty or unprintable", self.place)
        if ":" in text and "," in text:
            # Papers count such ranges from 1 and include their ends. We print them as Python does.
            if r",\," not in span.text:
                raise TextError(Reason.ENTRY, "a range of rows or columns is not read; name it", self.place)
            self.emit(TokenKind.SUBSCRIPT, "slice", parts=(self.inner(span),))
        elif token.letter and not token.letter.subscript:
            self._change_letter(index, replace(token.letter, subscript=text, variable=None))
        elif token.kind is TokenKind.CONSTANT and not token.parts:
            self.tokens[index] = replace(token, parts=(self.inner(span),))
        elif token.kind is TokenKind.NUMBER and token.text == "1":  # 1_n is a column of ones.
            self.tokens[index] = replace(token, kind=TokenKind.CONSTANT, parts=(self.inner(span),))
        elif token.is_sign("∇") or (token.kind is TokenKind.FUNCTION and token.text == "reshape"):
            self.emit(TokenKind.SUBSCRIPT, text, parts=(self.inner(span),))
        elif token.is_sign("‖", "right‖", "|"):
            which = script_text(span.text, keep_fonts=False)
            self.tokens.insert(index + 1, TextToken(TokenKind.SUBSCRIPT, self.place, which))
        elif token.is_sign("∂"):
            raise TextError(Reason.DERIVATIVE, r"write \frac{\partial f}{\partial x}", self.place)
        elif ends_operand(token):
            summary = "a subscript here picks an entry or a part, and only whole matrices are read"
            raise TextError(Reason.ENTRY, summary, self.place)
        else:
            raise TextError(Reason.UNSUPPORTED, "a subscript has no meaning here", self.place)

    def _emit_superscript(self, sign: str, span: TextSpan) -> None:
        text = script_text(span.text, keep_fonts=False)
        if sign != "^":
            self.emit(TokenKind.POWER, sign, parts=(self.inner(span),))
        elif self._attach_declared_label(text):
            return
        elif text.removeprefix("-") in vocabulary.TRANSPOSE_MARKS:
            if text.startswith("-"):
                self.emit(TokenKind.MARK, "-1")
            is_italic_t = text.endswith("T") and "\\" not in span.text
            self.emit(TokenKind.MARK, "T" if is_italic_t else "⊤")
        elif text in ("+", r"\dagger", r"\dag", "†"):
            self.emit(TokenKind.MARK, "+")
        elif set(text) == {"'"}:
            for _ in text:
                self.emit(TokenKind.MARK, "'")
        elif text.removeprefix("-") in _CONJUGATE_MARKS:
            summary = (
                f"{self.place.brief} is a conjugate transpose; for real matrices write ^T, "
                "and if it is part of a name, declare that in where"
            )
            raise TextError(Reason.CONJUGATE, summary, self.place)
        elif text in ("t", "-"):
            raise ambiguity(
                f"{self.place.brief} may be a transpose, an inverse or a label; "
                "write ^T or ^{-1}, or declare the name with its label in where",
                self.place,
            )
        elif not self._attach_label(span, text):
            self.emit(TokenKind.POWER, sign, parts=(self.inner(span),))

    def _attach_declared_label(self, text: str) -> bool:
        """Take a superscript as part of a name if `where` has it so, as in `x^*`. Tell whether it does."""
        letter = self.tokens[-1].letter if self.tokens else None
        if letter is None or letter.superscript or labelled(letter, text) not in self.variables:
            return False
        self._change_letter(-1, replace(letter, superscript=text, variable=None))
        return True

    def _attach_label(self, span: TextSpan, text: str) -> bool:
        """Take `^{(k)}` as part of a name, or `^{(n)}` as the size of I. Tell whether it is either."""
        is_in_braces = span.source[span.start - 1] == "{"
        if not is_in_braces or not re.fullmatch(r"\([^()]+\)", text) or text == "(-1)":
            return False
        index = self._scripted_index()
        token = self.tokens[index]
        if token.letter and not token.letter.superscript and text.isprintable():
            self._change_letter(index, replace(token.letter, superscript=text, variable=None))
        elif token.kind is TokenKind.CONSTANT and not token.parts:
            self.tokens[index] = replace(token, parts=(self.inner(span)[1:-1],))
        else:
            raise ambiguity("this may be a power or a label; for a power, drop the brackets", self.place)
        return True
