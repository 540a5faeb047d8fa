r"""Follow TeX's conditionals, so that text under `\iffalse` is left out.

Only conditions that are plain from the source are decided. Of any other, both branches are read, since
either may be printed.
"""

from __future__ import annotations

from formulab.documents.tex_tokens import TexToken, TokenStack

_UNDECIDED = {
    rf"\if{name}"
    for name in ("", "x", "num", "dim", "odd", "case", "cat", "defined", "csname", "vmode", "hmode", "pdf")
}


class Conditionals:
    """The switches that a document has declared, and the conditionals that are open."""

    def __init__(self, stack: TokenStack) -> None:
        self._stack = stack
        self._switches = {r"\iftrue": True, r"\iffalse": False, r"\ifmmode": False}
        self._open: list[bool | None] = []  # The value of each, or `None` if it is not known.

    def follow(self, token: TexToken, *, in_math: bool) -> bool:
        r"""Take note of a command, and tell whether that has used it up.

        It has for `\newif`, for setting a switch, and for the `\if`, `\else` and `\fi` of a decided
        conditional. An undecided one is only noted, to pair it with its `\fi`, and is left to the caller.
        """
        name = token.text
        self._switches[r"\ifmmode"] = in_math
        if name == r"\newif":
            self._switches[self._stack.word_argument()] = False
        elif name in self._switches:
            self._enter(self._switches[name])
        elif name == r"\if" and self._stack.sees("0"):  # A common way to write `\iffalse`.
            self._enter(False)
        elif self.is_undecided(name):
            self._open.append(None)
            return False
        elif name == r"\else" and self._open and self._open[-1]:
            self._open.pop()
            self._skip_branch()
        elif name == r"\fi" and self._open:
            return self._open.pop() is not None
        else:
            return self._set_switch(name)
        return True

    def is_undecided(self, name: str) -> bool:
        """Tell whether a command opens a conditional whose value is not known."""
        return name in _UNDECIDED or name.startswith(r"\if@")

    def _set_switch(self, name: str) -> bool:
        r"""Carry out `\drafttrue` or `\draftfalse`, if `\ifdraft` was declared."""
        for ending, value in (("true", True), ("false", False)):
            switch = rf"\if{name[1:].removesuffix(ending)}"
            if name.endswith(ending) and switch in self._switches:
                self._switches[switch] = value
                return True
        return False

    def _enter(self, value: bool) -> None:
        r"""Open a decided conditional. A false one is skipped, and stays open only if it has an `\else`."""
        if value or self._skip_branch() == r"\else":
            self._open.append(value)

    def _skip_branch(self) -> str:
        r"""Drop tokens through the `\else` or `\fi` that ends this branch, and return that."""
        depth = 0
        while self._stack:
            name = self._stack.pop().text
            if depth == 0 and name in (r"\else", r"\fi"):
                return name
            if name == r"\fi":
                depth -= 1
            elif name in self._switches or self.is_undecided(name):
                depth += 1
        return r"\fi"
