r"""Users' names in LaTeX. A decorated letter is set as mathematics, and anything else as text.

A *decorated letter* is one Latin or Greek letter, with any accents, fonts, subscript and superscript. So
`Sigma`, `lambda1`, `K_{uu}` and `\hat x` look as they would in a paper. But a name may be any string, and
may come from a file. Only the commands that are listed here get through, and never anything that is HTML in
a notebook or that could be taken for an operation, such as `^{-1}`.
"""

from __future__ import annotations

import re
import unicodedata


def _command_for(letter: str) -> str:
    """Return the name of a Greek letter's LaTeX command, from a Unicode name like GREEK SMALL LETTER PI."""
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return name.title() if letter.isupper() else name


# The Greek letters that look like Latin ones have no command.
_GREEK_COMMANDS = {letter: _command_for(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"}
_VARIANT_COMMANDS = ("ell", "varepsilon", "varphi", "varrho", "vartheta")

# MathJax does not expand commands inside \text, so special characters go between the pieces of
# text, in math mode, in forms that LaTeX, MathJax and KaTeX all read and that are inert in HTML.
_ESCAPES = {
    "\\": r"\backslash ",
    "^": r"{\wedge}",
    "~": r"{\sim}",
    "<": "{<}\\,",
    ">": "{>}\\,",
    "|": "{|}",
    "×": r"{\times}",
    "⁻": "{}^{-}",
    "¹": "{}^{1}",
    "ᵀ": r"{}^{\top}",
    "…": r"\ldots ",
    **{character: "\\" + character for character in "{}$&#%_"},
    **{letter: f"\\{command} " for letter, command in _GREEK_COMMANDS.items()},
}
_SPECIAL_CHARACTER = re.compile(f"([{re.escape(''.join(_ESCAPES))}])")

# One letter: Latin, Greek, or the name of a command for one.
_LETTER = "|".join([*_GREEK_COMMANDS.values(), *_GREEK_COMMANDS, *_VARIANT_COMMANDS, "[A-Za-z]"])
_LETTER_WITH_SUBSCRIPT = re.compile(
    f"(?P<letter>{_LETTER})(?:(?P<digits>[0-9]+)|_(?P<subscript>[A-Za-z0-9]+|{_LETTER}))?"
)

# A decorated letter in LaTeX's own notation, as in \hat{x}_{k|k-1}. The patterns above are for plain names.
_COMMANDS = [*_GREEK_COMMANDS.values(), *_VARIANT_COMMANDS, "varpi", "varsigma", "varkappa"]
_COMMANDS += [f"var{name}" for name in _GREEK_COMMANDS.values() if name.istitle()]
_END = "(?![A-Za-z])"  # Of a command's name.
_GREEK = rf"\\(?:{'|'.join(_COMMANDS)}){_END}"
_ACCENT = rf"\\(?:hat|widehat|bar|overline|underline|tilde|widetilde|dot|ddot|check|breve|vec){_END}"
_FONT = rf"\\(?:math(?:bf|rm|it|sf|cal|bb|frak)|boldsymbol){_END}"
# One symbol that can be a subscript without braces: the i of x_i.
_MARK = rf"(?:[A-Za-z0-9*]|{_GREEK}|\\(?:ast|star|infty|perp){_END})"
# One item between the braces of a subscript, or of a superscript such as ^{(k+1)}.
_IN_LABEL = rf"(?:{_MARK}(?:_{_MARK})?|[-+,|:/()' ]|\\mid{_END}|(?:{_FONT}|\\text)\{{[A-Za-z0-9]+\}})"
_SUBSCRIPT = rf"_(?:{_MARK}|\{{{_IN_LABEL}+\}})"
_RAISED_MARK = r"(?:\*|\\star|\\ast|-)"
# Up to three primes, a label in parentheses, or a star or minus sign: nothing that looks like a power.
_SUPERSCRIPT = rf"(?:'{{1,3}}|\^\{{\({_IN_LABEL}+\)\}}|\^{_RAISED_MARK}|\^\{{{_RAISED_MARK}\}})"
_SCRIPTS = re.compile(rf"(?:{_SUBSCRIPT}{_SUPERSCRIPT}?|{_SUPERSCRIPT}(?:{_SUBSCRIPT})?)?")
_BARE_LETTER = re.compile(rf"[A-Za-z]|{_GREEK}")
_DECORATION = re.compile(rf"({_ACCENT}|{_FONT}) *")
_LONGEST_NOTATION = 100  # Characters. A longer name is not read as LaTeX.
_MOST_INDEX_LETTERS = 2  # A subscript such as ij is indices. One with more letters is a word.


def latex_text(text: str) -> str:
    """Return math-mode LaTeX that shows exactly this text."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    pieces = [piece for piece in _SPECIAL_CHARACTER.split(printable) if piece]
    return "".join(_ESCAPES.get(piece) or rf"\text{{{piece}}}" for piece in pieces)


def _latex_letter(letter: str) -> str:
    name = _GREEK_COMMANDS.get(letter, letter)
    return name if len(name) == 1 else f"{{\\{name} }}"


class NameWithLatex(str):
    """A name with a second spelling, `latex`, which is used to typeset it. Elsewhere it is a plain string."""

    latex: str


def _decorated_letter(source: str) -> tuple[str, str] | None:
    r"""Read a letter with its accents and fonts, such as `\hat{\mathbf x}`, from the start of `source`.

    Return its LaTeX and the rest of `source`, or `None` if it starts with anything else or a brace is left
    open.
    """
    if letter := _BARE_LETTER.match(source):
        return _latex_letter(letter[0].lstrip("\\")), source[letter.end() :]
    if not (decoration := _DECORATION.match(source)):
        return None
    argument = source[decoration.end() :]
    has_braces = argument.startswith("{")
    if not (inside := _decorated_letter(argument.removeprefix("{"))):
        return None
    base, rest = inside
    if has_braces and not rest.startswith("}"):
        return None
    return f"{decoration[1]}{{{base}}}", rest[1:] if has_braces else rest


def _in_latex_notation(name: str) -> str | None:
    """Typeset a name that is a letter in LaTeX's notation, or return `None` for any other."""
    if len(name) > _LONGEST_NOTATION or not (found := _decorated_letter(name)):
        return None
    letter, scripts = found
    if not _SCRIPTS.fullmatch(scripts):
        return None
    # The braces let a transpose or an inverse follow a name that has a superscript of its own.
    return f"{{{letter}{scripts}}}" if "^" in scripts or "'" in scripts else letter + scripts


def is_latex_notation(name: str) -> bool:
    """Tell whether a name is one decorated letter, written in LaTeX."""
    return _in_latex_notation(name) is not None


def latex_name(name: str) -> str:
    """Set a letter, with any subscript, as mathematics, and anything else as text.

    The name of a Greek letter counts as that letter. A subscript is digits, or follows an underscore.
    """
    if isinstance(name, NameWithLatex):
        name = name.latex
    match = _LETTER_WITH_SUBSCRIPT.fullmatch(name)
    if match is None:
        return _in_latex_notation(name) or f"{{{latex_text(name)}}}"
    letter = _latex_letter(match["letter"])
    subscript = match["digits"] or match["subscript"]
    if not subscript:
        return letter
    if re.fullmatch(_LETTER, subscript):
        subscript = _latex_letter(subscript)
    elif sum(map(str.isalpha, subscript)) > _MOST_INDEX_LETTERS:
        subscript = latex_text(subscript)
    return f"{letter}_{{{subscript}}}"
