"""The errors formulab raises. Each also inherits the built-in that fits it.

Four are not public, and users catch their parents: `PositionError`, `KindError`, `MemberError` and
`MissingExtraError`.
"""

from __future__ import annotations

from typing import Any


class FormulabError(Exception):
    """The root of every error that formulab raises on purpose."""


class ShapeError(FormulabError, ValueError):
    """Dimensions that do not fit together."""


class PositionError(ShapeError, IndexError):
    """An index outside a matrix."""


class FieldError(FormulabError, ValueError):
    """No such field, a value with no exact meaning in a field, or two fields mixed."""


class NotExecutableError(FormulabError, ZeroDivisionError, ValueError):
    """A value that does not exist, such as the inverse of a singular matrix.

    The paper calls a formula "executable" at inputs where all its inverses exist.

    Attributes:
        subformula: The formula that is singular, or `None` for a plain matrix.
    """

    def __init__(self, message: str, subformula: object = None) -> None:
        super().__init__(message)
        self.subformula: Any = subformula


class ParseError(FormulabError, ValueError):
    """A file that breaks its format or can be read in two ways.

    Attributes:
        line: The line at fault, counted from 1, or `None` if no single line is.
    """

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message if line is None else f"line {line}: {message}")
        self.line = line


class LimitError(FormulabError, OverflowError, ValueError):
    """Work that is larger than `formulab.limits` allows. It is a `ValueError` too, as all bad input is."""


class UsageError(FormulabError, ValueError):
    """An argument that the call cannot use, such as an unknown engine or a missing input."""


class KindError(UsageError, TypeError):
    """An argument of the wrong Python type. It has nothing to do with the kinds of node."""


class MemberError(UsageError, AttributeError):
    """An attribute that NumPy or SymPy has and we lack. The message says what to write instead."""


class ScheduleError(UsageError):
    """A look-ahead schedule that is missing or malformed, or a call that is not the next one in it."""


class MissingExtraError(FormulabError, ImportError):
    """An optional dependency that is not installed."""
