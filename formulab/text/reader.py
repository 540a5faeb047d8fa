"""The ways in: `parse` for users, and the functions that `verify`, `reduce` and documents read text with."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from formulab.errors import KindError, LimitError
from formulab.formulas import Formula
from formulab.text import styles
from formulab.text.building import StatementBuilder
from formulab.text.chains import Relation, split_chain
from formulab.text.conditions import Conditions, SidePair, read_conditions
from formulab.text.latex_scanner import TextScanner
from formulab.text.phrases import Op, joined
from formulab.text.reading import Interpretation
from formulab.text.refusals import LONGEST_TEXT, ReadingEffort, Reason, TextError, TextSpan, check_length
from formulab.text.statement import Head, ParsedStatement, StatementParser, head_of, scanned
from formulab.text.tokens import all_tokens, with_primes_in_names

Where: TypeAlias = str | Sequence[str] | None
"""Clauses with semicolons between them, or a list of clauses."""

_OWN_WHERE = re.compile(r"(?<=\s)where (?=\S)")
"""A formula that came from text is displayed with its `where`, and that can be read back too."""
_OWN_NOTE = re.compile(r"^# .*", re.MULTILINE)


class TextDefinition(NamedTuple):
    """A definition that was made earlier in a document: the text of its name, and of what that stands for."""

    head: str
    body: str


def parse(text: str, where: Where = None) -> Formula:
    r"""Read a formula from LaTeX, MATLAB, NumPy-style text, or what formulab prints.

    The shapes are the most general under which the text fits, and the result displays them. The text is
    never run as code.

    Args:
        text: One formula, without an equals sign.
        where: Shapes, properties and definitions, such as `"A: n×n; P symmetric; S := A P A^T"`.

    Raises:
        ParseError: If the text cannot be read, or can be read in two ways. It marks the place.

    Examples:
        >>> fl.parse(r"(X^\top X + \lambda I)^{-1} X^\top y")
        (X.T @ X + \lambda * eye(m)).inv() @ X.T @ y
        where X: n×m; \lambda: scalar; y: n×1
    """
    if not isinstance(text, str):
        raise KindError(f"text must be a string, not a {type(text).__name__}")
    reading = read_formula(text, where=where)
    return reading.shown_with(reading.formulas[0])


def read_formula(
    text: str,
    *,
    where: Where = None,
    definitions: Sequence[TextDefinition] = (),
    latex: bool = False,
    primes_in_names: bool = False,
    beside: Sequence[Formula] = (),
) -> Interpretation:
    """Read one formula. The arguments are those of `read_equation`."""
    parts, conditions = _parts_and_conditions([text], where)
    if isinstance(parts[0], TextSpan) and Relation.EQUALS in split_chain(parts[0].text).relations:
        raise TextError(Reason.SYNTAX, "this is an equation, not a formula; pass it to verify", parts[0])
    style = styles.LATEX if latex else None
    parser = StatementParser(parts, conditions, _spans(definitions), style, primes_in_names, beside)
    return _built(parser.parse())


def read_equation(
    lhs: str | Formula,
    rhs: str | Formula | None = None,
    *,
    where: Where = None,
    definitions: Sequence[TextDefinition] = (),
    latex: bool = False,
    primes_in_names: bool = False,
    beside: Sequence[Formula] = (),
) -> Interpretation:
    """Read an equation.

    Args:
        lhs: The whole equation, or its left side.
        rhs: Its right side. One of the two may be a formula, whose inputs the other can name.
        where: As for `parse`.
        definitions: More definitions. Each is read only if it is used, and later ones replace earlier ones.
        latex: The text is known to be LaTeX.
        primes_in_names: A prime is part of a name, even if this equation has no other mark for a transpose.
        beside: More formulas whose inputs the text can name.

    Raises:
        TextError: With the reason and the place.
    """
    parts, conditions = _parts_and_conditions([lhs] if rhs is None else [lhs, rhs], where)
    style = styles.LATEX if latex else None
    if rhs is None and isinstance(parts[0], TextSpan):
        parts = [*_sides(parts[0], conditions, style)]
    parser = StatementParser(parts, conditions, _spans(definitions), style, primes_in_names, beside)
    return _built(replace(parser.parse(), is_equation=True))


def read_reduction(
    formula: str | Formula,
    matrix: str | Sequence[Sequence[str | Formula]],
    answer: tuple[int, int],
    where: Where = None,
) -> Interpretation:
    """Read a formula and a block matrix N, whose inverse is to hold it in the block `answer`.

    N is one text, or rows of blocks of one length. The result has the formula and N, as a block formula.
    """
    cells = [matrix] if isinstance(matrix, str) else [cell for row in matrix for cell in row]
    statement = StatementParser(*_parts_and_conditions([formula, *cells], where)).parse()
    first, *blocks = statement.formulas
    grid = blocks[0].unbracketed
    if not (isinstance(matrix, str) and grid.op is Op.BLOCK):
        width = 1 if isinstance(matrix, str) else len(matrix[0])
        rows = [joined(Op.ROW, *blocks[start : start + width]) for start in range(0, len(blocks), width)]
        grid = joined(Op.BLOCK, *rows)
    return _built(replace(statement, formulas=[first, grid]), answer)


def definition_head(text: str, *, latex: bool = False) -> Head | None:
    """Return what a side would define, if it is a lone name or a name with parameters."""
    span = TextSpan.whole(text)
    try:
        return head_of(scanned(span, _style(span, latex), (), ReadingEffort(span)))
    except TextError:
        return None


def letter_keys(text: str, *, latex: bool = False) -> set[str]:
    """Return the keys of a text's letters, as far as it can be scanned. A' counts as both A and A'."""
    span = TextSpan(text, 0, min(len(text), LONGEST_TEXT))
    scanner = TextScanner(span, styles.LATEX, (), ReadingEffort(span))
    with suppress(TextError):
        scanner.style = _style(span, latex)
        scanner.scan()
    tokens = [*scanner.tokens, *with_primes_in_names(scanner.tokens, lambda _: True)]
    return {token.letter.key for token in all_tokens(tokens) if token.letter}


def _style(span: TextSpan, latex: bool) -> styles.TextStyle:
    return styles.LATEX if latex else styles.guess_style(span)


def _without_own_where(text: str) -> tuple[TextSpan, str]:
    """Split off the `where` that follows a text, if one does."""
    check_length(text)
    uncommented = _OWN_NOTE.sub(lambda note: " " * len(note[0]), text)
    for keyword in _OWN_WHERE.finditer(uncommented):
        if text.count("{", 0, keyword.start()) == text.count("}", 0, keyword.start()):
            return TextSpan(text, 0, keyword.start()), uncommented[keyword.end() :]
    return TextSpan(text, 0, len(uncommented.rstrip())), ""


def _clauses(where: Where) -> list[str]:
    """Check the argument `where`, and return it as a list."""
    if where is None:
        return []
    clauses = []
    for clause in where if isinstance(where, list | tuple) else [where]:
        if not isinstance(clause, str):
            raise KindError(f'where takes text such as "A: n×n; P symmetric", not a {type(clause).__name__}')
        clauses.append(clause)
    return clauses


def _sides(equation: TextSpan, conditions: Conditions, style: styles.TextStyle | None) -> list[TextSpan]:
    """Cut an equation at its one equals sign."""
    chain = split_chain(equation.text)
    sides = [side.span_in(equation.source) for side in chain.sides]
    if chain.relations == (Relation.EQUALS,):
        return sides
    if Relation.OTHER in chain.relations or not chain.relations:
        # The scanner names the relation, and the grammar finds a bracket that hides the equals sign.
        StatementParser([equation], conditions, style=style).parse()
        summary = "this has no equals sign; write an equation, or pass its right side too"
        raise TextError(Reason.SYNTAX, summary, equation)
    sign = equation.part(sides[-2].end, sides[-1].start)
    if len(chain.relations) > 1:
        raise TextError(Reason.SYNTAX, "this is a chain of equations; verify one link at a time", sign)
    raise TextError(Reason.RELATION, "this is a definition; write = for a claim, or put it in where", sign)


def _parts_and_conditions(
    values: Sequence[str | Formula], where: Where
) -> tuple[list[TextSpan | Formula], Conditions]:
    """Check the texts among some values, and read `where` with the clauses that follow any of them."""
    parts: list[TextSpan | Formula] = []
    clauses = []
    for value in values:
        if isinstance(value, Formula):
            parts.append(value)
        else:
            span, own_where = _without_own_where(value)
            parts.append(span)
            clauses.append(own_where)
    whole = "\n".join(filter(None, [*clauses, *_clauses(where)]))
    check_length(whole)
    return parts, read_conditions(whole)


def _spans(definitions: Iterable[TextDefinition]) -> list[SidePair]:
    return [SidePair(TextSpan.whole(head), TextSpan.whole(body)) for head, body in definitions]


def _built(statement: ParsedStatement, answer: tuple[int, int] | None = None) -> Interpretation:
    try:
        return StatementBuilder(statement, answer).build()
    except LimitError as error:
        raise TextError(Reason.TOO_LARGE, str(error), statement.formulas[0].place) from None
