"""Limits that turn runaway work into a `LimitError` before memory is taken."""

from __future__ import annotations

from dataclasses import dataclass, replace

from formulab.arguments import at_least
from formulab.errors import LimitError


@dataclass
class _Limits:
    entries: int = 100_000_000
    digits: int = 1_000_000
    blocks: int = 100_000
    file_bytes: int = 256_000_000


current = _Limits()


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
        vars(current).update({k: at_least(1, v, k) for k, v in given.items() if v is not None})

    def __enter__(self) -> None:
        return None

    def __exit__(self, *exception: object) -> None:
        vars(current).update(vars(self._before))

    def __repr__(self) -> str:
        return f"limits({', '.join(f'{k}={v:_}' for k, v in vars(current).items())})"


def exceeded(what: str, limit: str) -> LimitError:
    """Return the error for `what` being over the limit of that name."""
    return LimitError(
        f"{what} is over the limit of {getattr(current, limit):,} {limit.replace('_', ' ')}; "
        f"raise it with formulab.limits({limit}=...)"
    )


def check_shape(rows: int, columns: int, words: int = 1) -> None:
    """Refuse a matrix that is too large to allocate. An entry of several words counts as many."""
    if max(rows * columns * words, rows, columns) > current.entries:
        shown = f"a {rows}×{columns} matrix" if max(rows, columns) < 10**30 else "the matrix"
        raise exceeded(shown + f" with {words} words an entry" * (words > 1), "entries")


def check_blocks(count: int, what: str) -> None:
    """Refuse something that grows to this many blocks once nothing in it is shared."""
    if count > current.blocks:
        raise exceeded(f"with its shared parts written out, {what}", "blocks")


def check_bits(bits: int, what: str) -> None:
    """Refuse numbers of this many binary digits if they are too long."""
    if bits * 3 // 10 > current.digits:
        raise exceeded(what, "digits")
