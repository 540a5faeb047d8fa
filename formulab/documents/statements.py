r"""Cut a display into statements, each a chain such as `a = b = c`.

A display may hold several statements, in rows or side by side, and one statement may run over several rows.
A wrong cut makes a claim that the author never made. So where a piece may or may not continue the one before,
the two stay together with the gap between them, which the reader of formulas then refuses.

Layout is overwritten with spaces and never removed, so that an offset always tells the source line.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from formulab.text import split_chain, vocabulary
from formulab.text.chains import pieces_outside_brackets

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"  # Braces, up to three deep.
_LAYOUT = re.compile(
    rf"""\\(?:label|tag\*?|vspace\*?)\s*{_GROUP}
      | \\(?:nonumber|notag|displaystyle|qedhere|qed|IEEEnonumber|allowdisplaybreaks|displaybreak)(?![A-Za-z])
      | \\footnotemark(?:\[\d+\])? | \\hspace\*?\s*\{{\s*(?:-[^{{}}]*|[0-4](?:\.\d*)?\s*(?:pt|mu))\}}
      | \\begin\{{(?:alignat|alignedat)\*?\}}\s*\{{\d+\}}
      | \\(?:begin|end)\{{(?:equation|align|aligned|alignat|alignedat|split|gather|gathered|multline|multlined
            |eqnarray|flalign)\*?\}}(?:\[[tbc]\])?
      | (?<=\\\\)\*?\[[^][]*(?:pt|em|ex|mm|cm|in|mu|skip|amount|jot)\s*\]
      | \{{\}}(?=\s*[=+&-]) | (?<=[=&])\{{\}}""",
    re.VERBOSE,
)
_FRAME = re.compile(rf"\\(?:boxed|Aboxed|lefteqn|shoveleft|shoveright)\s*(?P<group>{_GROUP})")
_BRACED_SYSTEM = re.compile(
    r"\s*\\left\s*(?:\\\{|\\lbrace|\.)(?P<inside>.*)\\right\s*(?:\.|\\\})[\s.,]*", re.S
)
_TABLE = re.compile(
    rf"\s*\\begin\{{(?:(?P<cases>d?cases)\}}|matrix\}}|array\}}\s*{_GROUP})(?P<inside>.*)\\end\{{\w+\}}[\s.,]*",
    re.DOTALL,
)
_ROW_ENDS = (r"\\", r"\cr", r"\newline")
_GAPS = ("&", r"\quad", r"\qquad", r"\hfill")
_IMPLICATION = re.compile(
    r"\\(?:implies|impliedby|iff|therefore|(?:Long)?(?:[Ll]eft|[Rr]ight|[Ll]eftright)arrow)"
)
_TEXT = re.compile(rf"\\(?:text(?:rm|it|bf|normal)?|mbox|hbox|(?:short)?intertext)\s*(?P<group>{_GROUP})")
_PROSE = re.compile(
    r"(?i).*[ :(\\].*|and|or|where|with|if|iff|for|so|then|thus|hence|since|when|s\.t\.|i\.e\.,?"
)
_TYPESETTING = re.compile(r"\\(?:boldmath|bf|rm|it|sf|tt)(?![A-Za-z])|\\[,;:! ]|[{}$~]")
_LONE_SYMBOL = re.compile(rf"(?:[A-Za-z]|\\(?:{'|'.join(sorted(vocabulary.GREEK))}))(?:[_^]\S+)?")
_FACTOR_FOLLOWS = re.compile(r" *(?:[A-Za-z(]|\\(?:math[a-z]+|bm|boldsymbol|left|frac|vec)(?![A-Za-z]))")
_SPACING = r"(?:\s|[&~]|\\[,;:! ]|\\q?quad(?![A-Za-z])|\\h?(?:space|phantom)\*?\{[^{}]*\})*"
_OPERATOR = r"(?:[-+]|\\(?:times|cdot|otimes|circ|odot|pm)(?![A-Za-z]))"
_REMARK = re.compile(
    rf"(?:{_TEXT.pattern}|(?:\\left)?[(\[].*(?:=|\\text|\\mbox|ref\b|\\because).*[)\]]|\(\d+\)|\\because.*)[\s.,]*",
    re.DOTALL,
)
_BEFORE_SPECIAL_CASE = re.compile(
    rf"\b(?:for|iff?|when(?:ever)?|unless|provided(?: that)?|at)[\s~\\]*\}}{_SPACING}$"
)
_NEARBY = 60  # So many characters before a piece are searched for what introduces it.
_INDEX_RANGE = re.compile(r"\s*[a-z]\s*=\s*[01]\s*,\s*(?:\d|\\[lc]?dots|\.\.)")


@dataclass
class DisplayedStatement:
    """One chain of a display.

    Attributes:
        start: Its offset in the display.
        text: Its LaTeX. Any remark between its rows is overwritten with spaces.
        has_relation: Whether it has a relation so far.
        last_piece: The text that was added last.
        remarks: The words that stand beside it.
        is_in_argument: Whether it is part of a system, or stands at an arrow such as ⇒.
        is_one_case: Whether it holds for its display only: it stands before ⇒, or before an "if".
        is_special_case: Whether it follows a word such as "if" or "for", and so holds only here.
        is_in_later_column: Whether it stands beside an earlier statement of its row.
        may_mix_columns: Whether a later row that continues it may belong to that earlier statement.
    """

    start: int
    text: str
    has_relation: bool
    last_piece: str
    remarks: list[str] = field(default_factory=list)
    is_in_argument: bool = False
    is_one_case: bool = False
    is_special_case: bool = False
    is_in_later_column: bool = False
    may_mix_columns: bool = False

    def extend(self, piece: _RowPiece, gap: str) -> None:
        """Add a later piece. The one character `gap` tells the reader that a wide space was there."""
        missing = piece.start - self.start - len(self.text)
        self.text += gap[:missing].ljust(missing) + piece.text
        self.has_relation = self.has_relation or _has_relation(piece.text)
        self.last_piece = piece.text


class _RowPiece(NamedTuple):
    """A stretch of a row between two separators. `separator` is the strongest since the piece before."""

    start: int
    text: str
    separator: str


# The separators. Only the first two can stand inside a statement.
_GAP, _NEW_ROW, _PUNCTUATION, _WORDS, _ARROW = "gap", "new row", "punctuation", "words", "arrow"
_BY_STRENGTH = (_GAP, _NEW_ROW, _PUNCTUATION, _WORDS, _ARROW)


def _blanked(text: str, start: int, end: int) -> str:
    return text[:start] + " " * (end - start) + text[end:]


def _only(text: str, start: int, end: int) -> str:
    return (" " * start + text[start:end]).ljust(len(text))


def _has_relation(text: str) -> bool:
    return bool(split_chain(text).relations)


def _is_blank(text: str) -> bool:
    return re.fullmatch(_SPACING, text) is not None


def _starts_with_relation(text: str) -> bool:
    chain = split_chain(text)
    return bool(chain.relations) and _is_blank(chain.sides[0].text)


def _is_unfinished(text: str) -> bool:
    """Tell whether a text ends in a relation or an operator."""
    last_side = split_chain(text).sides[-1].text
    return _is_blank(last_side) or re.search(rf"(?<![\^_]){_OPERATOR}{_SPACING}$", last_side) is not None


def _without_layout(text: str) -> tuple[str, bool]:
    """Overwrite what only arranges a display, and tell whether it is a system with a brace beside it."""
    text = _LAYOUT.sub(lambda layout: " " * len(layout[0]), text)
    for frame in _FRAME.finditer(text):
        if _has_relation(frame["group"][1:-1]) or not frame[0].startswith(r"\boxed"):
            text = _blanked(
                _blanked(text, frame.start(), frame.start("group") + 1), frame.end() - 1, frame.end()
            )
    if braces := re.fullmatch(rf"\s*({_GROUP})[\s.,]*", text):
        text = _only(text, braces.start(1) + 1, braces.end(1) - 1)
    is_system = False
    if not _has_relation(text) and (system := _BRACED_SYSTEM.fullmatch(text)):
        text = _only(text, *system.span("inside"))
        is_system = True
    if not _has_relation(text) and (table := _TABLE.fullmatch(text)):
        text = _only(text, *table.span("inside"))
        is_system = is_system or bool(table["cases"])
    return text, is_system


def _words_at(text: str, position: int) -> re.Match[str] | None:
    r"""Match `\text{…}` if it holds prose: not a function's name, a subscript or an equation's side."""
    command = _TEXT.match(text, position)
    if command is None or text[:position].rstrip().endswith(("^", "_")):
        return None
    words = command["group"][1:-1].strip()
    if "intertext" in command[0]:
        return command
    bare = _TYPESETTING.sub("", words).strip()
    if bare in vocabulary.FUNCTIONS or _LONE_SYMBOL.fullmatch(bare) or not _PROSE.fullmatch(words):
        return None
    return None if re.match(rf"{_SPACING}:?=", text[command.end() :]) else command


def _separators(text: str) -> Iterator[tuple[int, int, str]]:
    """Yield the start, the end and the kind of each separator that is outside all brackets."""
    for piece in pieces_outside_brackets(text):
        written = piece[0]
        start, end = piece.span()
        if written in _ROW_ENDS:
            yield start, end, _NEW_ROW
        elif written in _GAPS or (written == "~" and "~~" in text[max(start - 1, 0) : end + 1]):
            yield start, end, _GAP
        elif written in (",", ";") or (written == "." and _is_full_stop(text, start)):
            yield start, end, _PUNCTUATION
        elif written == r"\forall":
            yield start, start, _WORDS
        elif _IMPLICATION.fullmatch(written) and written not in (r"\leftarrow", r"\rightarrow"):
            yield start, end, _ARROW
        elif words := _words_at(text, start):
            yield start, words.end(), _WORDS


def _is_full_stop(text: str, position: int) -> bool:
    """Tell a full stop from a decimal point, dots, a product `A.B`, and the invisible bracket `left.`."""
    if _FACTOR_FOLLOWS.match(text, position + 1):
        return False
    is_part_of_more = re.search(
        r"(?:\.|\\left|\\right|\\[Bb]igg?[lr]?)\s*$", text[max(position - 9, 0) : position]
    )
    return not is_part_of_more and not re.match(r"\d|\s*\.", text[position + 1 : position + 4])


def _rows(text: str) -> Iterator[tuple[list[_RowPiece], list[str]]]:
    """Yield the pieces of each row, and its words. The two sides of `a &= b` are one piece."""
    pieces: list[_RowPiece] = []
    words: list[str] = []
    position = 0
    strongest = _NEW_ROW
    for start, end, kind in [*_separators(text), (len(text), len(text), _NEW_ROW)]:
        written = text[position:start]
        if not _is_blank(written):
            is_after_gap = bool(pieces) and strongest == _GAP
            if is_after_gap and (_starts_with_relation(written) or _is_unfinished(pieces[-1].text)):
                pieces[-1] = pieces[-1]._replace(text=text[pieces[-1].start : start])
            elif pieces and _has_relation(pieces[-1].text) and _REMARK.fullmatch(written.strip()):
                words.append(written)
            else:
                pieces.append(_RowPiece(position, written, strongest))
            strongest = _GAP
        strongest = max(strongest, kind, key=_BY_STRENGTH.index)
        position = end
        if kind == _WORDS:
            words.append(text[start:end])
        elif kind == _NEW_ROW:
            yield pieces, words
            pieces = []
            words = []


def _continues(statement: DisplayedStatement, piece: _RowPiece, text: str) -> bool:
    """Tell whether a piece belongs to the statement before it."""
    if piece.separator == _ARROW:
        return False
    if _starts_with_relation(piece.text) or _is_unfinished(statement.last_piece):
        return True
    if re.match(_SPACING + _OPERATOR, piece.text):
        # A new equation can start with a minus too. It then starts left of the alignment, or after a comma.
        is_aligned = re.search(rf"&{_SPACING}$", text[max(piece.start - 40, 0) : piece.start])
        is_new = piece.text.lstrip().startswith("-") and _has_relation(piece.text) and not is_aligned
        return not (is_new and statement.has_relation)
    if piece.separator not in (_GAP, _NEW_ROW):
        return False
    return not _has_relation(piece.text) or not statement.has_relation


def statements_of(display_text: str) -> list[DisplayedStatement]:
    r"""Return the statements of a display. One may be a lone formula, without a relation.

    Examples:
        >>> for statement in statements_of(r"a &= b && \text{by (1)} \\ &= c, \quad d = e."):
        ...     print(*statement.text.replace("&", "").split())
        a = b = c
        d = e
    """
    text, is_system = _without_layout(display_text)
    statements: list[DisplayedStatement] = []
    main: DisplayedStatement | None = None  # What the next row may continue. A side remark is not that.
    for pieces, words in _rows(text):
        current = main
        for number, piece in enumerate(pieces):
            if _INDEX_RANGE.match(text, piece.start) and number > 0:
                break
            if current is not None and _continues(current, piece, text):
                if number == 0 and current.is_in_later_column:
                    current.may_mix_columns = True
                current.extend(piece, gap="&")
            else:
                is_at_arrow = piece.separator == _ARROW
                before = text[max(piece.start - _NEARBY, 0) : piece.start]
                is_special_case = piece.separator == _WORDS and bool(_BEFORE_SPECIAL_CASE.search(before))
                if current is not None and (is_at_arrow or (is_special_case and number > 0)):
                    current.is_in_argument = True
                    current.is_one_case = True
                is_aside = number > 0 and piece.separator == _WORDS and main and main.has_relation
                current = DisplayedStatement(piece.start, piece.text, _has_relation(piece.text), piece.text)
                current.is_in_argument = is_system or is_at_arrow
                current.is_special_case = is_special_case
                current.is_in_later_column = (
                    number > 0 and "&" in text[pieces[0].start + len(pieces[0].text) : piece.start]
                )
                statements.append(current)
                main = main if is_aside else current
            current.remarks += words
    return statements


def trimmed(side: str) -> str:
    """Return one side of a chain on one line, without the alignment marks and spacing at its ends."""
    side = " ".join(side.split())
    side = re.sub(rf"^{_SPACING}", "", side)
    return re.sub(rf"(?<![\\\s&~]){_SPACING}\\?$", "", side)
