"""Limits that turn runaway work into a `LimitError` before memory is taken.

Exact arithmetic has no natural ceiling, and GMP and FLINT abort the process when memory runs out. So code
that is about to allocate calls one of the `check_` functions here, or compares its own count with `current`.
Users change the limits through `limits`. docs/limits.md says what each applies to.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from formulab.arguments import at_least
from formulab.errors import LimitError


@dataclass
class _Limits:
    """The value of each limit. `limits` describes them."""

    entries: int = 100_000_000
    digits: int = 1_000_000
    blocks: int = 100_000
    file_bytes: int = 256_000_000


current = _Limits()
"""The limits in force. It is changed in place, so every module sees the same."""

_LONGEST_SHOWN = 10**30  # From this many rows or columns on, an error message leaves the shape out.


class limits:
    """Change the limits: for good when called, or for one block in a `with` statement.

    Limits hold for the whole process. An argument left out keeps its value.

    Args:
        entries: Entries in one matrix, and rows or columns of it.
        digits: Decimal digits in one number.
        blocks: Block rows in one reduction.
        file_bytes: Bytes in one file, after decompression.

    Examples:
        >>> with fl.limits(entries=10):
        ...     fl.QQ.zeros(4, 4)
        Traceback (most recent call last):
        formulab.errors.LimitError: a 4×4 matrix is over the limit of 10 entries; ...
    """

    def __init__(
        self,
        *,
        entries: int | None = None,
        digits: int | None = None,
        blocks: int | None = None,
        file_bytes: int | None = None,
    ) -> None:
        given = {"entries": entries, "digits": digits, "blocks": blocks, "file_bytes": file_bytes}
        self._before = replace(current)
        # All are checked before any is set, so a bad one changes nothing.
        checked = {name: at_least(1, value, name) for name, value in given.items() if value is not None}
        vars(current).update(checked)

    def __enter__(self) -> None:
        return None

    def __exit__(self, *exception: object) -> None:
        vars(current).update(vars(self._before))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value:_}" for name, value in vars(current).items())
        return f"limits({arguments})"


def exceeded(what: str, limit: str) -> LimitError:
    """Return the error for `what` being over the limit of that name."""
    return LimitError(
        f"{what} is over the limit of {getattr(current, limit):,} {limit.replace('_', ' ')}; "
        f"raise it with formulab.limits({limit}=...)"
    )


def check_shape(rows: int, columns: int, words: int = 1) -> None:
    """Refuse a matrix that is too large to allocate. An entry counts as its number of machine `words`."""
    if max(rows * columns * words, rows, columns) > current.entries:
        shown = f"a {rows}×{columns} matrix" if max(rows, columns) < _LONGEST_SHOWN else "the matrix"
        if words > 1:
            shown += f" with {words} words an entry"
        raise exceeded(shown, "entries")


def check_blocks(count: int, what: str) -> None:
    """Refuse `what` if `count` is too high: its number of blocks, with a shared part counted at every use."""
    if count > current.blocks:
        raise exceeded(f"with its shared parts written out, {what}", "blocks")


def check_bits(bits: int, what: str) -> None:
    """Refuse numbers of this many binary digits if they are too long."""
    digits = bits * 3 // 10  # log₁₀ 2 is just over 3/10.
    if digits > current.digits:
        raise exceeded(what, "digits")
