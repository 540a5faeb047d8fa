r"""Read the commands that define macros: `\newcommand`, `\def`, `\let` and their kin."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from formulab.documents.outline import FileLine
from formulab.documents.tex_tokens import (
    SPACE,
    MalformedTex,
    TexKind,
    TexToken,
    TokenStack,
    text_of,
    tokenize,
)
from formulab.text import vocabulary

_NOWHERE = FileLine("", 0)  # The tokens of a body take the place at which the macro is used.


class TexMacro(NamedTuple):
    r"""A macro of the document.

    Attributes:
        body: What it stands for, with `#1` for its first argument. It is `None` if that is not understood.
        delimiters: For each argument, the token that ends it, as in `\def\pair#1,#2;`. It is empty for
            an ordinary argument.
        default: If the first argument is optional, its default.
        prefix: The tokens that must follow the name.
        takes_star: Whether a star may follow the name, and changes only the layout.
    """

    body: Sequence[TexToken] | None
    delimiters: Sequence[str] = ()
    default: Sequence[TexToken] | None = None
    prefix: Sequence[str] = ()
    takes_star: bool = False


Macros = Mapping[str, TexMacro]
r"""Macros by name, with the backslash. An environment has two, named `\begin{name}` and `\end{name}`."""


def _command_name(stack: TokenStack) -> str:
    name = stack.word_argument()
    if not name.startswith("\\"):
        raise MalformedTex
    return name


def _latex_macro(stack: TokenStack) -> TexMacro:
    """Read `[count][default]{body}`."""
    count = text_of(stack.optional_argument() or ()).strip() or "0"
    if not re.fullmatch("[0-9]", count):
        raise MalformedTex
    default = stack.optional_argument()
    return TexMacro(stack.argument(), [""] * int(count), default)


def _new_command(stack: TokenStack, known: Macros) -> Macros:
    stack.take("*")
    name = _command_name(stack)
    return {name: _latex_macro(stack)}


def _provide_command(stack: TokenStack, known: Macros) -> Macros:
    ((name, macro),) = _new_command(stack, known).items()
    is_standard = name[1:] in vocabulary.COMMANDS - vocabulary.FUNCTION_COMMANDS or name == r"\det"
    return {} if name in known or is_standard else {name: macro}


def _new_environment(stack: TokenStack, known: Macros) -> Macros:
    stack.take("*")
    name = stack.word_argument()
    return {rf"\begin{{{name}}}": _latex_macro(stack), rf"\end{{{name}}}": TexMacro(stack.argument())}


def _tex_definition(stack: TokenStack, known: Macros) -> Macros:
    r"""Read what follows `\def`: a name, a pattern of parameters, and a body."""
    name = _command_name(stack)
    pattern = [token.text for token in stack.until("{") if token.text != SPACE]
    body = stack.until("}")
    if name == r"\csname":  # The name is computed. Its uses are read as undefined macros.
        return {}
    prefix, *parameters = (part.split() for part in " ".join(pattern).split("#"))
    # Each parameter is now its number, followed by the tokens that end its argument.
    if any(len(parameter) not in (1, 2) for parameter in parameters):
        return {name: TexMacro(None)}
    return {name: TexMacro(body, ["".join(parameter[1:]) for parameter in parameters], prefix=prefix)}


def _expanded_definition(stack: TokenStack, known: Macros) -> Macros:
    r"""Read what follows `\edef`, whose body takes the meanings that its macros have at this point."""
    defined = dict(_tex_definition(stack, known))
    for name, macro in defined.items():
        body: list[TexToken] = []
        for token in macro.body or ():
            inner = known.get(token.text)
            if inner is not None and inner.body is None:
                return {name: inner}
            if inner is None or inner.body is None or inner.delimiters:
                body.append(token)
            else:
                body += inner.body
            if len(body) > _LONGEST_EXPANDED_BODY:
                return {name: TexMacro(None)}
        if macro.body is not None:
            defined[name] = macro._replace(body=body)
    return defined


def _let(stack: TokenStack, known: Macros) -> Macros:
    r"""Read `\let\new=\old`. The new name keeps the present meaning, whatever becomes of the old one."""
    name = _command_name(stack)
    stack.take("=")
    stack.sees(SPACE)
    old = stack.pop()
    if name == r"\csname":
        return {}
    return {name: known.get(old.text) or TexMacro([old._replace(kind=TexKind.BUILT_IN)])}


def _math_operator(stack: TokenStack, known: Macros) -> Macros:
    stack.take("*")
    name = _command_name(stack)
    printed = [token for token in stack.argument() if token.text[1:] not in _FONT_COMMANDS]
    word = re.sub("[{}]", "", text_of(printed)).strip()
    return {name: TexMacro(tokenize(rf"\operatorname{{{word}}}", _NOWHERE))}


def _paired_delimiter(stack: TokenStack, known: Macros) -> Macros:
    r"""Read `\DeclarePairedDelimiter\norm{\lVert}{\rVert}`. Its optional argument is a size."""
    name = _command_name(stack)
    left = stack.word_argument()
    right = stack.word_argument()
    body = tokenize(rf"\left{left} #2\right{right}", _NOWHERE)
    return {name: TexMacro(body, ["", ""], default=[], takes_star=True)}


def _document_command(stack: TokenStack, known: Macros) -> Macros:
    r"""Read `\NewDocumentCommand`, if it takes only what `\newcommand` could."""
    name = _command_name(stack)
    signature = stack.word_argument().replace(SPACE, "")
    body = stack.argument()
    match = re.fullmatch(r"(?:O\{(?P<default>[^{}]*)\})?(?P<mandatory>m*)", signature)
    if match is None:
        return {name: TexMacro(None)}
    delimiters = [""] * len(match["mandatory"])
    if match["default"] is None:
        return {name: TexMacro(body, delimiters)}
    return {name: TexMacro(body, ["", *delimiters], tokenize(match["default"], _NOWHERE))}


_LONGEST_EXPANDED_BODY = 2000  # In tokens. Each `\edef\a{\a\a}` would double it.
_FONT_COMMANDS = {*vocabulary.FONTS, *vocabulary.FONT_SWITCHES}

DEFINITION_READERS: dict[str, Callable[[TokenStack, Macros], Macros]] = {
    r"\newcommand": _new_command,
    r"\renewcommand": _new_command,
    r"\DeclareRobustCommand": _new_command,
    r"\providecommand": _provide_command,
    r"\newenvironment": _new_environment,
    r"\renewenvironment": _new_environment,
    r"\def": _tex_definition,
    r"\gdef": _tex_definition,
    r"\edef": _expanded_definition,
    r"\xdef": _expanded_definition,
    r"\let": _let,
    r"\DeclareMathOperator": _math_operator,
    r"\DeclarePairedDelimiter": _paired_delimiter,
    r"\NewDocumentCommand": _document_command,
    r"\RenewDocumentCommand": _document_command,
    r"\DeclareDocumentCommand": _document_command,
}
"""For each defining command, what takes its arguments off the stack and returns the macros that it makes."""
