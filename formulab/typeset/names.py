"""Users' names in LaTeX. A letter with a subscript is set as mathematics, and anything else as text.

So `Sigma`, `A_B` and `lambda1` look as they would in a paper. A name may be any string, and whatever it
holds must come out as itself: never as a LaTeX command, and never as HTML in a notebook.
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
_MOST_INDEX_LETTERS = 2  # A subscript such as ij is indices. One with more letters is a word.


def latex_text(text: str) -> str:
    """Return math-mode LaTeX that shows exactly this text."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    pieces = [piece for piece in _SPECIAL_CHARACTER.split(printable) if piece]
    return "".join(_ESCAPES.get(piece) or rf"\text{{{piece}}}" for piece in pieces)


def _latex_letter(letter: str) -> str:
    name = _GREEK_COMMANDS.get(letter, letter)
    return name if len(name) == 1 else f"{{\\{name} }}"


def latex_name(name: str) -> str:
    """Set a letter, with any subscript, as mathematics, and anything else as text.

    The name of a Greek letter counts as that letter. A subscript is digits, or follows an underscore.
    """
    match = _LETTER_WITH_SUBSCRIPT.fullmatch(name)
    if match is None:
        return f"{{{latex_text(name)}}}"
    letter = _latex_letter(match["letter"])
    subscript = match["digits"] or match["subscript"]
    if not subscript:
        return letter
    if re.fullmatch(_LETTER, subscript):
        subscript = _latex_letter(subscript)
    elif sum(map(str.isalpha, subscript)) > _MOST_INDEX_LETTERS:
        subscript = latex_text(subscript)
    return f"{letter}_{{{subscript}}}"
