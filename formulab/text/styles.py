r"""Tell which notation a text is in, and so what its signs mean.

All notations share one grammar. They differ in a few points, which a `TextStyle` lists: whether `AB` is one
name, whether `\` starts a command, and whether `*` and `**` work on matrices or on their entries. Where the
text does not show what one of those means, the style says so, and it is refused unless it acts on a scalar.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from enum import Enum, auto

from formulab.text import vocabulary
from formulab.text.refusals import TextSpan, ambiguity


class Acts(Enum):
    """What `*` or `**` acts on."""

    ON_MATRICES = auto()
    ON_ENTRIES = auto()
    UNCLEAR = auto()


@dataclass(frozen=True)
class TextStyle:
    r"""The points in which notations differ.

    Attributes:
        is_latex: Spaces mean nothing, and a script or an argument without braces is one character.
        is_code: A run of letters is one name, and every product has a sign.
        is_python: There are methods, and a matrix is a list of rows.
        is_matlab: `\` and `/` divide by matrices, a prime transposes, and spaces separate blocks.
        comment: The character that starts a comment, if there is one.
        star: The meaning of `*`.
        double_star: The meaning of `**`.
        was_named: The user named the notation, so it need not be doubted.
    """

    is_latex: bool = False
    is_code: bool = False
    is_python: bool = False
    is_matlab: bool = False
    comment: str = ""
    star: Acts = Acts.ON_MATRICES
    double_star: Acts = Acts.ON_MATRICES
    was_named: bool = False


LATEX = TextStyle(is_latex=True, comment="%")
PLAIN = TextStyle()
MATLAB = TextStyle(is_code=True, is_matlab=True, comment="%")
FORMULAB = TextStyle(is_code=True, is_python=True, comment="#", star=Acts.UNCLEAR)
NUMPY = replace(FORMULAB, star=Acts.ON_ENTRIES, double_star=Acts.ON_ENTRIES)
BY_NAME = {"latex": LATEX, "plain": PLAIN, "matlab": MATLAB, "numpy": NUMPY, "formulab": FORMULAB}

_SCRIPT_OF_NAME = re.compile(r"_\{[^{}]*\}|_\*|\^\{\([^{}]*\)\}|\^\{?\*")
_ONLY_IN_LATEX = re.compile(r"\$|\^\{|\\(?:begin|left|frac|operatorname)(?![A-Za-z])|^\s*\\[\[(]")
_ARRAY_LIBRARY = re.compile(r"\b(?:np|numpy|scipy|linalg|la|LA|jnp|torch)\.[A-Za-z]")
_OUR_PYTHON = re.compile(r"\.(?:inv|pinv|det|adjugate)\(|\b(?:fl|formulab)\.[a-z]")
_ANY_PYTHON = re.compile(r"@|\*\*|\.T\b|\.(?:trace|dot|transpose)\(|\bblock\(")
_UNSPACED_DOUBLE_STAR = re.compile(r"\S\*\*|\*\*\S")
_COMMAND_AT_START_OF_OPERAND = re.compile(r"(?:^|[-+*/=(\[,;^_|])\s*\\|\\[,;!|\\]")
_RAISED_CHARACTER = re.compile("[ᵀⁿᵐᵏᵈ⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]")
_HINT_OF_MATLAB = re.compile(r"'|==|\bp?inv\(")
_SURELY_MATLAB = re.compile(r"\*|\.[/^']|\(:\)|\\\s*\(|\\ ")


def guess_style(*spans: TextSpan) -> TextStyle:
    """Return the style of some texts that belong together, such as the two sides of an equation."""
    # The sign between two sides shows something too: only code has ==.
    is_code_equation = len(spans) == 2 and spans[0].source[spans[0].end :].lstrip().startswith("==")
    whole = (" == " if is_code_equation else " = ").join(span.text for span in spans)
    # Our own output has names such as K_{*u} in every notation, so these show nothing.
    text = _SCRIPT_OF_NAME.sub("_0", whole)
    if _ONLY_IN_LATEX.search(text):
        return LATEX
    if _ARRAY_LIBRARY.search(text):
        return NUMPY
    if _OUR_PYTHON.search(text):
        return FORMULAB
    if _ANY_PYTHON.search(text):
        return _unspecified_python(text)
    commands = re.findall(r"\\([A-Za-z]+)", text)
    if "{" in text or _COMMAND_AT_START_OF_OPERAND.search(text) or vocabulary.COMMANDS.intersection(commands):
        return PLAIN if _RAISED_CHARACTER.search(text) else LATEX
    if _RAISED_CHARACTER.search(text):
        return PLAIN
    if _SURELY_MATLAB.search(text) or (_HINT_OF_MATLAB.search(text) and re.search(r"[\\\[]", text)):
        return MATLAB
    for span in spans:
        if (backslash := span.source.find("\\", span.start, span.end)) >= 0 and commands:
            raise ambiguity(
                "this \\ may divide, as in MATLAB, or start a macro; add where='matlab' or where='latex'",
                span.part(backslash, backslash + 1),
            )
    return LATEX if "{" in whole else PLAIN


def _unspecified_python(text: str) -> TextStyle:
    """Return the style of Python that names no library. It may be NumPy's, SymPy's or our own."""
    # Whoever writes @ for the matrix product does not write * for it.
    star = Acts.ON_ENTRIES if "@" in text else Acts.UNCLEAR
    is_as_we_print = "==" not in text and not _UNSPACED_DOUBLE_STAR.search(text)
    return replace(FORMULAB, star=star, double_star=Acts.ON_MATRICES if is_as_we_print else Acts.UNCLEAR)
