"""Parse a text together with its `where` and its definitions, so that they share their letters.

The result is a `ParsedStatement`: phrases, and what is declared of each letter. It has no shapes yet.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

from formulab.errors import UsageError
from formulab.formulas import Formula, nodes, printing
from formulab.text import styles, vocabulary
from formulab.text.conditions import Conditions, Declaration, Quality, SidePair
from formulab.text.grammar import parse_formula, parse_sizes
from formulab.text.latex_scanner import TextScanner
from formulab.text.letters import WrittenLetter, labelled, script_text
from formulab.text.phrases import Op, Phrase, phrase
from formulab.text.refusals import ReadingEffort, Reason, TextError, TextSpan, ambiguity, check_length
from formulab.text.scanner import VARIABLE
from formulab.text.scope import Meaning, ReadingScope, ScannedText
from formulab.text.styles import TextStyle, guess_style
from formulab.text.tokens import (
    TextToken,
    TokenKind,
    all_tokens,
    with_primes_in_names,
    without_final_punctuation,
)

_LABELLED_NAME = re.compile(r"(?P<letter>[^^]+)\^(?P<label>\{[^{}]+\}|\\[a-z]+|[^{}])(?:_\w|_\{[^{}]*\})?")
_LABEL = re.compile(r"[-+*]|\\star|[a-z]+(?:[-+][0-9])?")
"""The superscripts that `where` can make part of a name. Transposes and numbers are not among them."""


class Head(NamedTuple):
    """What a definition defines: a letter, and the keys of its parameters if it is a function."""

    letter: WrittenLetter
    parameters: tuple[str, ...]

    @property
    def key(self) -> str:
        """Identifies the letter. A bold letter and a plain one differ in this."""
        return self.letter.key

    @property
    def name(self) -> str:
        """The letter without its fonts."""
        return self.letter.without_fonts


@dataclass
class DeclaredLetter:
    """What `where` says of one letter. A shape is one size for a column, or two.

    If a formula beside the text has an input of this name, that is its `symbol`.
    """

    letter: WrittenLetter
    place: TextSpan
    qualities: set[Quality] = field(default_factory=set)
    shapes: list[tuple[Phrase, ...]] = field(default_factory=list)
    symbol: Formula | None = None


@dataclass
class ParsedStatement:
    """A text and its conditions, as phrases.

    Attributes:
        formulas: The parts, in order.
        equations: The pairs that are assumed equal.
        declared: By key.
        letters: Each letter that was scanned, in every spelling.
        scope: What the grammar reported.
        given: The formulas that were passed beside the text.
        is_equation: The formulas are two sides, which must have one shape.
    """

    formulas: list[Phrase]
    equations: list[tuple[Phrase, Phrase]]
    declared: dict[str, DeclaredLetter]
    letters: list[WrittenLetter]
    scope: ReadingScope
    given: list[Formula]
    is_equation: bool = False

    @property
    def roots(self) -> list[Phrase]:
        """The formulas, and the sides of the assumptions."""
        return [*self.formulas, *(side for pair in self.equations for side in pair)]


def scanned(
    span: TextSpan, style: TextStyle, variables: Collection[str], effort: ReadingEffort
) -> tuple[TextToken, ...]:
    """Return the tokens of a formula, without the punctuation after it."""
    check_length(span.text)
    return without_final_punctuation(TextScanner(span, style, variables, effort).scan())


def head_of(tokens: Sequence[TextToken]) -> Head | None:
    """Return what a side defines, if it is a lone letter or one with distinct letters as parameters."""
    tokens = with_primes_in_names(tokens, lambda _: True)
    letter = tokens[0].letter if tokens else None
    if letter is None:
        return None
    # Written with a letter as x, all that may follow is (x,x,…,x).
    pattern = "".join("x" if token.letter else token.text or "?" for token in tokens[1:])
    parameters = tuple(token.letter.key for token in tokens[1:] if token.letter)
    is_head = re.fullmatch(r"(\(x(,x)*\))?", pattern) and len(set(parameters)) == len(parameters)
    return Head(letter, parameters) if is_head else None


def _has_transpose_mark(tokens: Iterable[TextToken]) -> bool:
    return any(token.is_mark("T", "⊤") for token in all_tokens(tokens))


def _letters(tokens: Iterable[TextToken]) -> list[WrittenLetter]:
    return [token.letter for token in all_tokens(tokens) if token.letter]


class StatementParser:
    """Scans and parses all the pieces of one statement.

    Args:
        parts: The formula, or the sides of the equation. All but one may be formulas already.
        conditions: Its `where`.
        earlier: More definitions, in the notation of the texts. Later ones replace earlier ones.
        style: The notation of the texts, if it is known.
        primes_in_names: Never read a prime as a transpose, outside MATLAB.
        beside: More formulas whose inputs the text may name.
    """

    def __init__(
        self,
        parts: Sequence[TextSpan | Formula],
        conditions: Conditions,
        earlier: Sequence[SidePair] = (),
        style: TextStyle | None = None,
        primes_in_names: bool = False,
        beside: Sequence[Formula] = (),
    ) -> None:
        texts = [part for part in parts if isinstance(part, TextSpan)]
        self._parts = parts
        self._given = [*(part for part in parts if isinstance(part, Formula)), *beside]
        self._symbols = nodes.symbols_of(self._given)
        self._conditions = conditions
        self._earlier = earlier
        named = conditions.style or style
        self._style = replace(named, was_named=True) if named else guess_style(*texts)
        self._scope = ReadingScope(ReadingEffort(texts[0]))
        self._variables = self._declared_variables()
        self._text_tokens = [self._scan(text, self._style) for text in texts]
        self._primes_in_names = primes_in_names or any(map(_has_transpose_mark, self._text_tokens))
        self._letters: list[WrittenLetter] = []
        self._twins: dict[str, WrittenLetter] = {}
        self._declared: dict[str, DeclaredLetter] = {}
        if self._style.is_code:
            self._variables |= {x.variable for t in self._text_tokens for x in _letters(t) if x.variable}

    def parse(self) -> ParsedStatement:
        """Return the phrases and the declarations."""
        self._match_fonts()
        self._add_definitions()
        commuting = [self._add_declaration(each) for each in self._conditions.declarations]
        self._add_given_inputs()
        formulas = []
        text_tokens = iter(self._text_tokens)
        for part in self._parts:
            if isinstance(part, Formula):
                formulas.append(Phrase(Op.GIVEN, TextSpan.whole(printing.cell_text(part)), given=part))
            else:
                text = self._prepared(next(text_tokens), self._style)
                formulas.append(parse_formula(text, part, self._scope))
        equations = []
        for left, right in self._conditions.equations:
            style = self._clause_style(left, right)
            left_phrase, right_phrase = (
                parse_formula(self._clause_text(side, style), side, self._scope) for side in (left, right)
            )
            equations.append((left_phrase, right_phrase))
        for letters in commuting:
            equations += self._commuting_equations(letters)
        return ParsedStatement(formulas, equations, self._declared, self._letters, self._scope, self._given)

    # Scanning.

    def _scan(self, span: TextSpan, style: TextStyle) -> tuple[TextToken, ...]:
        return scanned(span, style, self._variables, self._scope.effort)

    def _declared_variables(self) -> set[str]:
        """Return the names that `where` introduces as one run of characters, such as `Kuu`."""
        spans = [name for each in self._conditions.declarations for name in each.names]
        spans += [definition.left for definition in self._conditions.definitions]
        names = [*(span.text.strip() for span in spans), *self._symbols]
        return {*filter(VARIABLE.fullmatch, names), *filter(None, map(self._declared_label, names))}

    def _declared_label(self, name: str) -> str | None:
        """Return the letter and its label for a name such as `x^*` or `P_k^-`."""
        if match := _LABELLED_NAME.fullmatch(name):
            label = script_text(match["label"], keep_fonts=False)
            with suppress(TextError):  # It is refused when it is declared.
                tokens = scanned(TextSpan.whole(match["letter"]), styles.LATEX, (), self._scope.effort)
                if _LABEL.fullmatch(label) and len(tokens) == 1 and tokens[0].letter:
                    return labelled(tokens[0].letter, label)
        return None

    def _clause_style(self, *spans: TextSpan) -> TextStyle:
        """Return the notation of a clause. Beside code, a clause with `*` is the same kind of code."""
        text = " ".join(span.text for span in spans)
        if self._style.is_matlab and re.search(r"[*']|\\(?![A-Za-z]{2})", text):
            return self._style
        if self._style.is_python and "*" in text:
            return self._style
        return guess_style(*spans)

    def _name_tokens(self, span: TextSpan) -> tuple[TextToken, ...]:
        return self._scan(span, styles.LATEX if "\\" in span.text else styles.PLAIN)

    def _match_fonts(self) -> None:
        """Let a plain letter in `where` stand for the bold one of the text, if that is all it can mean."""
        conditions = self._conditions
        clause_tokens = [self._name_tokens(name) for each in conditions.declarations for name in each.names]
        for head, body in conditions.definitions:
            clause_tokens += [self._name_tokens(head), self._scan(body, self._clause_style(body))]
        for pair in conditions.equations:
            clause_tokens += [self._scan(side, self._clause_style(*pair)) for side in pair]
        in_where = {letter.key: letter for tokens in clause_tokens for letter in _letters(tokens)}
        if not in_where:
            return
        in_text = {letter.key: letter for tokens in self._text_tokens for letter in _letters(tokens)}
        for _, body in self._earlier:
            with suppress(TextError):  # It is refused later, if it is used.
                tokens = scanned(body, self._style, self._variables, ReadingEffort(body))
                in_text |= {letter.key: letter for letter in _letters(tokens)}
        by_name: dict[str, list[WrittenLetter]] = {}
        for letter in in_text.values():
            by_name.setdefault(letter.without_fonts, []).append(letter)
        for key, letter in in_where.items():
            twins = by_name.get(letter.without_fonts, [])
            if key == letter.without_fonts and len(twins) == 1 and twins[0].key not in in_where:
                self._twins[key] = twins[0]

    def _with_twins(self, tokens: Iterable[TextToken]) -> tuple[TextToken, ...]:
        changed = []
        for token in tokens:
            if token.letter and token.letter.key in self._twins:
                token = replace(token, letter=self._twins[token.letter.key])
            changed.append(replace(token, parts=tuple(map(self._with_twins, token.parts))))
        return tuple(changed)

    def _prepared(self, tokens: tuple[TextToken, ...], style: TextStyle) -> ScannedText:
        """Settle the meaning of each prime, and record the letters."""
        self._scope.effort.spend(len(tokens))
        if not style.is_matlab:
            are_names = not style.is_python and (self._primes_in_names or _has_transpose_mark(tokens))
            tokens = with_primes_in_names(
                tokens, lambda x: are_names or x.key in self._declared or x.key in self._scope.meanings
            )
            for token in all_tokens(tokens):
                if token.letter and token.letter.primes:
                    self._scope.note(f"The prime in {token.letter.without_fonts} is part of its name.")
                elif token.is_mark("'") and (are_names or style.is_python):
                    raise ambiguity(
                        "this text writes transposes in another way, so this prime may mean something else; "
                        "write all transposes alike",
                        token.place,
                    )
        self._letters += _letters(tokens)
        return ScannedText(tokens, style)

    def _clause_text(self, span: TextSpan, style: TextStyle) -> ScannedText:
        return self._prepared(self._with_twins(self._scan(span, style)), style)

    def _earlier_text(self, span: TextSpan) -> ScannedText:
        return self._prepared(self._scan(span, self._style), self._style)

    # Definitions and declarations.

    def _add_definitions(self) -> None:
        meanings = self._scope.meanings
        for name, body in self._earlier:
            head = self._head(scanned(name, self._style, self._variables, ReadingEffort(name)), name)
            meanings[head.key] = Meaning(head.parameters, partial(self._earlier_text, body))
        defined_here = set()
        for name, body in self._conditions.definitions:
            head = self._head(self._with_twins(self._name_tokens(name)), name)
            if head.key in defined_here:
                raise TextError(Reason.CONDITION, f"{head.name} is defined twice", name)
            defined_here.add(head.key)
            self._letters.append(head.letter)
            meanings[head.key] = Meaning(
                head.parameters, partial(self._clause_text, body, self._clause_style(body))
            )

    def _add_given_inputs(self) -> None:
        """Let each input of the given formulas be the letter of its name."""
        for name, symbol in self._symbols.items():
            place = TextSpan.whole(name)
            with suppress(TextError):  # A name that is no letter cannot occur in the text.
                letter = self._declared_name(place).letter
                assert letter is not None
                self._letters.append(letter)
                if letter.key in self._declared or letter.key in self._scope.meanings:
                    raise UsageError(f"{name} is an input of a formula already, so where cannot declare it")
                self._declared[letter.key] = DeclaredLetter(letter, place, symbol=symbol)

    def _head(self, tokens: Sequence[TextToken], place: TextSpan) -> Head:
        head = head_of(tokens)
        if head is None:
            summary = "only a name can be defined with :=; to assume an equation, write ="
            raise TextError(Reason.CONDITION, summary, place)
        return head

    def _add_declaration(self, declaration: Declaration) -> list[TextToken]:
        """Record a declaration, and return the letters that it says commute."""
        tokens = [self._declared_name(name) for name in declaration.names]
        shape = self._shape(declaration.shape) if declaration.shape else None
        for token in tokens:
            assert token.letter is not None
            self._letters.append(token.letter)
            entry = self._declared.setdefault(token.letter.key, DeclaredLetter(token.letter, token.place))
            entry.qualities |= declaration.qualities
            if (
                shape
                and len(shape) == 1
                and token.letter.is_upper_case
                and Quality.COLUMN not in entry.qualities
            ):
                raise ambiguity(
                    "with one size, this may be a column or a square; write n×1 or n×n", token.place
                )
            is_matrix = (
                token.letter.is_upper_case or shape or entry.shapes or Quality.MATRIX in entry.qualities
            )
            if Quality.ORTHOGONAL in declaration.qualities and not is_matrix:
                raise ambiguity(
                    "this may be an orthogonal matrix or a perpendicular vector; "
                    "write 'q orthogonal matrix', or an equation such as 'x^T y = 0'",
                    token.place,
                )
            if shape:
                entry.shapes.append(shape)
        if Quality.COMMUTING not in declaration.qualities:
            return []
        if len(tokens) < 2:
            raise TextError(Reason.CONDITION, 'name two letters or more: "A, B commute"', tokens[0].place)
        return tokens

    def _declared_name(self, name: TextSpan) -> TextToken:
        tokens = with_primes_in_names(self._with_twins(self._name_tokens(name)), lambda _: True)
        if len(tokens) == 1 and tokens[0].letter:
            return tokens[0]
        if len(tokens) == 1 and tokens[0].kind is TokenKind.CONSTANT:
            raise TextError(Reason.CONDITION, "I, 0 and 1 take their size as a subscript, as in I_n", name)
        raise TextError(Reason.CONDITION, "only letters can be declared, with commas between them", name)

    def _shape(self, span: TextSpan) -> tuple[Phrase, ...]:
        """Parse a declared shape. Outside LaTeX, a dimension may have a longer name, as `dims` allows."""
        style = styles.LATEX if "\\" in span.text else styles.PLAIN
        words = {word for word in VARIABLE.findall(span.text) if len(word) > 2 or word in vocabulary.GREEK}
        words = set() if style.is_latex else words
        tokens = scanned(span, style, words, self._scope.effort)
        return parse_sizes(ScannedText(tokens, style), span, self._scope)

    def _commuting_equations(self, letters: Sequence[TextToken]) -> Iterable[tuple[Phrase, Phrase]]:
        factors = [parse_formula(ScannedText((x,), styles.PLAIN), x.place, self._scope) for x in letters]
        for first, second in combinations(factors, 2):
            self._scope.effort.spend(_STEPS_FOR_AN_EQUATION)
            place = first.place.through(second.place)
            yield phrase(Op.PRODUCT, place, first, second), phrase(Op.PRODUCT, place, second, first)


_STEPS_FOR_AN_EQUATION = 100
"""A list of k letters that commute stands for k²/2 equations, and each takes about this much work later."""
