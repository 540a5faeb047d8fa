"""The arguments of `read_matrix` that describe a table."""

from __future__ import annotations

from dataclasses import dataclass, replace

from gmpy2 import mpq

from formulab.arguments import at_least
from formulab.errors import UsageError
from formulab.fields import scalars

WHITESPACE = " "
"""The delimiter that stands for any run of spaces and tabs."""


@dataclass(frozen=True)
class TableOptions:
    """What the caller has settled, as `read_matrix` describes it. `None` leaves it to the file.

    Attributes:
        surely_a_table: The caller passed `format="table"`, or the file's comments state its shape. It is
            then not refused for looking like a Matrix Market file.
    """

    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    labels: bool | None = None
    empty: mpq | None = None
    comments: bool | None = None
    surely_a_table: bool = False

    def for_declared_shape(self) -> TableOptions:
        """Return the options for a file whose comments state its shape. Such a file has no header."""
        return replace(self, header=self.header or 0, comments=True, surely_a_table=True)


def checked_options(
    delimiter: str | None,
    decimal: str | None,
    header: int | None,
    labels: bool | None,
    empty: object,
    comments: bool | None,
) -> TableOptions:
    """Return the options that a user passed, or raise `UsageError` for one that makes no sense."""
    if delimiter is not None:
        is_one_character = isinstance(delimiter, str) and len(delimiter) == 1
        if not is_one_character or delimiter in '"\r\n':
            raise UsageError(
                f'delimiter must be one character, with " " for any whitespace, not {delimiter!r}'
            )
    if decimal not in (None, ".", ","):
        raise UsageError(f'decimal must be "." or ",", not {decimal!r}')
    if labels not in (None, True, False):
        raise UsageError(f"labels must be True or False, not {labels!r}")
    if header is not None:
        header = at_least(0, header, "header")
    empty_value = None if empty is None else scalars.rational(empty)
    return TableOptions(delimiter, decimal, header, labels, empty_value, comments)
